package cli

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/types/known/fieldmaskpb"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/invalid"
)

func (a *app) linkCommand() *cobra.Command {
	change := &linkChange{values: new(regentv1.Link)}
	set := a.linkChangeCommand("set", "Change a link's attributes", "configured", change)
	set.Example = `  pcectl link set london paris --delay 7ms --loss 0.1%
  pcectl link set london:paris:1 --one-way --igp 100
  pcectl link set london paris --utilized 40Gbps --affinities leased --unset srlgs`
	change.register(a, set)

	return group("link", "Change a link of the topology", set,
		a.linkChangeCommand("down", "Take a link out of use", "down", &linkChange{values: &regentv1.Link{Down: true}}),
		a.linkChangeCommand("up", "Put a link back into use", "up", &linkChange{values: &regentv1.Link{}, cleared: []string{"down"}}),
		a.linkDrainCommand(), a.linkUndrainCommand(),
		a.linkResetCommand(),
	)
}

// linkChangeCommand returns a command that makes a change, as it is when the command runs.
func (a *app) linkChangeCommand(name, short, verb string, change *linkChange) *cobra.Command {
	var target linkTarget
	return a.linkTargetCommand(name, short, &target, func(ctx context.Context, c *client) error {
		fields, err := change.fields()
		if err != nil {
			return err
		}
		return c.changeLinks(ctx, target, change, fields, verb)
	})
}

// linkTargetCommand returns a command that fills in target from its arguments, and then runs.
func (a *app) linkTargetCommand(name, short string, target *linkTarget, run func(context.Context, *client) error) *cobra.Command {
	cmd := &cobra.Command{
		Use:   name + " (A B | A:B | A:B:INDEX)",
		Short: short,
		Long:  short + " in Regent's topology, in both directions at once.\nPaths move if they need to. The routers' own configuration is not touched.",
		Args: func(cmd *cobra.Command, args []string) error {
			if err := target.parse(args); err != nil {
				return usageError(cmd, "%v", err)
			}
			return nil
		},
		ValidArgsFunction: a.completeLink,
		RunE:              a.online(func(ctx context.Context, c *client, _ []string) error { return run(ctx, c) }),
	}
	cmd.Flags().BoolVar(&target.oneWay, "one-way", false, "change only the direction from A to B")
	cmd.Flags().BoolVar(&target.all, "all", false, "change all of several parallel links")
	return cmd
}

// linkUpdate returns the request that makes a change, the links as they are, and those whose minimum delay it lowers too.
func (c *client) linkUpdate(ctx context.Context, target linkTarget, change *linkChange, fields []string) (request *regentv1.UpdateLinksRequest, current, lowered []*regentv1.Link, err error) {
	before, err := c.GetTopology(ctx, &regentv1.GetTopologyRequest{View: regentv1.TopologyView_TOPOLOGY_VIEW_BASIC})
	if err != nil {
		return nil, nil, nil, err
	}
	if current, err = c.findLinks(ctx, target); err != nil {
		return nil, nil, nil, err
	}
	request = &regentv1.UpdateLinksRequest{UpdateMask: &fieldmaskpb.FieldMask{Paths: fields}}
	values := change.values
	for _, old := range current {
		next := change.applyTo(old)
		// Under a learned topology the controller lowers the minimum, without overriding it.
		if before.GetLearned() == nil && values.GetDelay() != nil && values.GetMinDelay() == nil && next.GetMinDelay().AsDuration() > values.GetDelay().AsDuration() {
			next.MinDelay, lowered = values.GetDelay(), append(lowered, old)
		}
		request.Links = append(request.Links, next)
	}
	if len(lowered) > 0 {
		request.UpdateMask.Paths = slices.Concat(fields, []string{"min_delay"})
	}
	if len(lowered) > 0 || len(values.GetUserMetrics()) > 0 {
		request.Etag = before.GetEtag() // these depend on what was read, so nobody else's change may come between
	}
	return request, current, lowered, nil
}

func (c *client) changeLinks(ctx context.Context, target linkTarget, change *linkChange, fields []string, verb string) error {
	request, current, lowered, err := c.linkUpdate(ctx, target, change, fields)
	if err != nil {
		return err
	}
	if _, err := c.UpdateLinks(ctx, request); err != nil {
		return explainFields(err, func(f invalid.Field) string { return locateLink(current, f) })
	}
	for _, old := range lowered {
		c.app.note("note: also lowered the minimum delay of %s from %s to %s", linkID(old), delay(old.GetMinDelay()), delay(change.values.GetDelay()))
	}
	c.app.report(mapSlice(current, func(l *regentv1.Link) outcome { return outcome{links.noun, linkID(l), verb} }), "")
	return nil
}

// locateLink names a link by its ends rather than by its place in the request.
func locateLink(sent []*regentv1.Link, f invalid.Field) string {
	for i, l := range sent {
		if field, ok := strings.CutPrefix(f.Path, fmt.Sprintf("links[%d]", i)); ok {
			return links.ref(linkID(l)) + ": " + invalid.At(strings.TrimPrefix(field, "."), "%s", f.Cause).Error()
		}
	}
	return invalid.Fields{f}.Error()
}
