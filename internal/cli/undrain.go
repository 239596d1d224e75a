package cli

import (
	"context"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/fieldmaskpb"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
)

const undrainHelp = `It shows the what-if and, on a terminal, asks first. Paths then return as they would
for any better path: after the hold-down, if the gain is worth it.`

// undrainNode goes by the drains, since the node may have left the topology.
func (c *client) undrainNode(ctx context.Context, p preview, name string) error {
	found, absence := nodes.read(ctx, c, []string{name}, query{})
	if absence == nil {
		name = found[0].GetName()
	}
	all, err := drains.list(ctx, c, query{})
	if err != nil {
		return err
	}
	i := slices.IndexFunc(all, func(d *regentv1.Drain) bool { return d.GetSpec().GetNode() == name })
	if i < 0 {
		if absence == nil {
			c.app.say("%s is not drained", nodes.ref(name))
		}
		return absence
	}
	p.blind = p.blind || absence != nil
	if err := c.approve(ctx, p, &regentv1.Scenario{UndrainedNodes: []string{name}}, "Undrain "+nodes.ref(name)+"?"); err != nil {
		return err
	}
	if !p.dryRun {
		if _, err := c.DeleteDrain(ctx, &regentv1.DeleteDrainRequest{Name: all[i].GetName(), AllowMissing: true}); err != nil {
			return err
		}
	}
	c.app.say("%s undrained%s", nodes.ref(name), aside(when(p.dryRun, "dry run")))
	return nil
}

func (a *app) linkUndrainCommand() *cobra.Command {
	var target linkTarget
	var p preview
	cmd := a.linkTargetCommand("undrain", "Let paths cross a drained link again", &target, func(ctx context.Context, c *client) error {
		return c.undrainLinks(ctx, p, target)
	})
	cmd.Long = cmd.Short + ".\n\n" + undrainHelp
	p.register(cmd)
	return cmd
}

func reversed(id *regentv1.LinkId) *regentv1.LinkId {
	return &regentv1.LinkId{FromNode: id.GetToNode(), ToNode: id.GetFromNode(), Index: id.GetIndex()}
}

func withID(id *regentv1.LinkId) func(*regentv1.Link) bool {
	return func(l *regentv1.Link) bool { return proto.Equal(l.GetId(), id) }
}

// linksAndDrained returns the links between a target's nodes, and those of them that are
// drained. The latter come from the drains too, since a link may have left the topology.
func (c *client) linksAndDrained(ctx context.Context, target *linkTarget) (present, drained []*regentv1.Link, err error) {
	if ends, err := nodes.read(ctx, c, []string{target.from, target.to}, query{}); err == nil {
		target.from, target.to = ends[0].GetName(), ends[1].GetName()
	}
	if present, err = links.list(ctx, c, links.narrowed(query{}, []string{target.from, target.to})); err != nil && !hasCode(err, codes.NotFound) {
		return nil, nil, err
	}
	drained = slices.DeleteFunc(slices.Clone(present), func(l *regentv1.Link) bool { return !l.GetDrained() && l.GetDrain() == "" })
	all, err := drains.list(ctx, c, query{filter: "spec.link:*"})
	for _, d := range all {
		for i, id := range []*regentv1.LinkId{d.GetSpec().GetLink(), reversed(d.GetSpec().GetLink())} {
			if (i == 0 || !d.GetSpec().GetOneWay()) && !slices.ContainsFunc(drained, withID(id)) {
				drained = append(drained, &regentv1.Link{Id: id, Drain: d.GetName(), Down: true})
			}
		}
	}
	return present, slices.DeleteFunc(drained, func(l *regentv1.Link) bool {
		return linkEnds(l) != target.from+":"+target.to && linkEnds(l) != target.to+":"+target.from
	}), err
}

func (c *client) undrainLinks(ctx context.Context, p preview, target linkTarget) error {
	present, drained, err := c.linksAndDrained(ctx, &target)
	if err != nil {
		return err
	}
	named := func(l *regentv1.Link) bool {
		return (!target.oneWay || l.GetId().GetFromNode() == target.from) && (target.index == nil || *target.index == l.GetId().GetIndex())
	}
	if !slices.ContainsFunc(drained, named) {
		target.all = target.index == nil
		found, err := c.findLinks(ctx, target)
		c.app.report(mapSlice(found, func(l *regentv1.Link) outcome { return outcome{links.noun, linkID(l), "is not drained"} }), "")
		return err
	}
	picked, err := target.pick(drained)
	if err != nil {
		return err
	}
	scenario := new(regentv1.Scenario)
	staying := func(id *regentv1.LinkId) bool {
		return slices.ContainsFunc(drained, withID(id)) && !slices.ContainsFunc(picked, withID(id))
	}
	for _, l := range picked {
		// A what-if undrains both directions, so it cannot show one of two.
		if slices.ContainsFunc(present, withID(l.GetId())) && !staying(reversed(l.GetId())) {
			scenario.UndrainedLinks = withLink(scenario.GetUndrainedLinks(), l.GetId())
		}
	}
	p.blind = p.blind || len(scenario.GetUndrainedLinks()) == 0
	if err := c.approve(ctx, p, scenario, "Undrain "+strings.Join(mapSlice(picked, linkID), " and ")+"?"); err != nil {
		return err
	}
	for _, l := range picked {
		if !p.dryRun {
			shared := staying(reversed(l.GetId())) && drained[slices.IndexFunc(drained, withID(reversed(l.GetId())))].GetDrain() == l.GetDrain()
			if err := c.undrainLink(ctx, l, shared); err != nil {
				return err
			}
		}
		c.app.say("%s undrained%s", links.ref(linkID(l)), aside(when(p.dryRun, "dry run")))
	}
	return nil
}

// undrainLink frees one direction. shared is set if its drain is to go on for the other.
func (c *client) undrainLink(ctx context.Context, l *regentv1.Link, shared bool) (err error) {
	switch {
	case l.GetDrain() == "":
	case shared:
		_, err = c.UpdateDrain(ctx, &regentv1.UpdateDrainRequest{
			Drain:      &regentv1.Drain{Name: l.GetDrain(), Spec: &regentv1.DrainSpec{Link: reversed(l.GetId()), OneWay: true}},
			UpdateMask: &fieldmaskpb.FieldMask{Paths: []string{"spec.link", "spec.one_way"}},
		})
	default:
		_, err = c.DeleteDrain(ctx, &regentv1.DeleteDrainRequest{Name: l.GetDrain(), AllowMissing: true})
	}
	if err == nil && l.GetDrained() { // a topology file or an override says so
		_, err = c.UpdateLinks(ctx, &regentv1.UpdateLinksRequest{Links: []*regentv1.Link{{Id: l.GetId()}}, UpdateMask: &fieldmaskpb.FieldMask{Paths: []string{"drained"}}})
	}
	return err
}
