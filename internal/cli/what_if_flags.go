package cli

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/invalid"
	"github.com/regent-pce/regent/internal/manifest"
	"github.com/regent-pce/regent/internal/manifest/source"
)

// scenarioFlags are the changes of a what-if, as they were typed.
type scenarioFlags struct {
	given  bool
	all    bool
	direct regentv1.Scenario // what needs no looking up
	// The links are looked up once there is a controller to ask.
	failed, drained, undrained []linkTarget
	edits                      []linkEdit
	paths                      []string
}

type linkEdit struct {
	target linkTarget
	change *linkChange
}

func (f *scenarioFlags) empty() bool { return !f.given && len(f.paths) == 0 }

func (f *scenarioFlags) register(a *app, cmd *cobra.Command) {
	add := func(name, usage string, complete cobra.CompletionFunc, set func(string) error) {
		valueFlag(cmd, name, usage, complete, func(value string) error {
			f.given = true
			return set(value)
		})
	}
	link := func(name, usage string, targets *[]linkTarget) {
		add(name, usage, a.completeAs(links), func(value string) error {
			target, err := parseLink(value)
			*targets = append(*targets, target)
			return err
		})
	}
	node := func(name, usage string, names *[]string) {
		add(name, usage, a.completeAs(nodes), func(value string) error {
			*names = append(*names, nodes.trim(value))
			return nil
		})
	}
	link("fail-link", "the link `A:B`, or A:B:INDEX, fails in both directions", &f.failed)
	node("fail-node", "the `NODE` fails, with all its links", &f.direct.FailedNodes)
	add("fail-srlg", "every link in the shared risk link `GROUP` fails", cobra.NoFileCompletions, appendTo(&f.direct.FailedSrlgs, source.Whole[uint32]))
	link("drain-link", "the link `A:B` is drained", &f.drained)
	node("drain-node", "the `NODE` is drained", &f.direct.DrainedNodes)
	link("undrain-link", "the link `A:B` is undrained", &f.undrained)
	node("undrain-node", "the `NODE` is undrained", &f.direct.UndrainedNodes)
	add("restore-link", "the link `A:B` comes up again", a.completeAs(links), func(value string) error {
		target, err := parseLink(value)
		f.edits = append(f.edits, linkEdit{target, &linkChange{values: new(regentv1.Link), cleared: []string{"down"}}})
		return err
	})
	add("set-link", "a link changes: `A:B,igp=100,delay=7ms`, with any flags of \"link set\"", a.completeAs(links), func(value string) error {
		edit, err := a.parseLinkEdit(value)
		f.edits = append(f.edits, edit)
		return err
	})
	add("delete", "`intent/NAME` or policy/NAME is deleted", cobra.NoFileCompletions, f.addDeletion)
	filenameFlag(cmd, &f.paths)
	cmd.Flags().BoolVar(&f.all, "all", false, "A:B means all of several parallel links")
}

func parseLink(value string) (target linkTarget, err error) {
	if !strings.Contains(value, ":") {
		return target, errors.New("name the link as A:B or A:B:INDEX")
	}
	err = target.parse([]string{value})
	return target, err
}

// parseLinkEdit splits only at the commas that come before a flag's name, since names and values may hold others.
func (a *app) parseLinkEdit(value string) (linkEdit, error) {
	edit, set := linkEdit{change: &linkChange{values: new(regentv1.Link)}}, new(cobra.Command)
	edit.change.register(a, set)
	oneWay := set.Flags().Bool("one-way", false, "")
	var parts []string
	for piece := range strings.SplitSeq(value, ",") {
		switch name, _, assigns := strings.Cut(piece, "="); {
		case len(parts) == 0:
			parts = append(parts, piece)
		case set.Flags().Lookup(name) != nil:
			parts = append(parts, "--"+piece)
		case assigns && !strings.HasPrefix(parts[len(parts)-1], "--user-metrics"):
			return edit, fmt.Errorf(`"pcectl link set" has no flag --%s`, name)
		default:
			parts[len(parts)-1] += "," + piece
		}
	}
	if len(parts) < 2 {
		return edit, errors.New("say what changes, as in A:B,igp=100")
	}
	var err error
	if edit.target, err = parseLink(parts[0]); err == nil {
		err = set.Flags().Parse(parts[1:])
	}
	edit.target.oneWay = *oneWay
	return edit, err
}

func (f *scenarioFlags) addDeletion(name string) error {
	switch {
	case intents.trim(name) != name:
		f.direct.DeletedIntents = append(f.direct.DeletedIntents, intents.plural+"/"+intents.trim(name))
	case policies.trim(name) != name:
		f.direct.DeletedPolicies = append(f.direct.DeletedPolicies, policies.plural+"/"+policies.trim(name))
	default:
		return errors.New("write intent/NAME or policy/NAME")
	}
	return nil
}

// A sourcedScenario knows the files that its intents and policies came from.
type sourcedScenario struct {
	*regentv1.Scenario
	documents map[string][]manifest.Document // by field
}

func (c *client) scenarioOf(ctx context.Context, f *scenarioFlags) (s sourcedScenario, err error) {
	s = sourcedScenario{&f.direct, map[string][]manifest.Document{}}
	if err := s.read(c.app, f.paths); err != nil {
		return s, err
	}
	for _, named := range []struct {
		targets []linkTarget
		ids     *[]*regentv1.LinkId
	}{{f.failed, &s.FailedLinks}, {f.drained, &s.DrainedLinks}, {f.undrained, &s.UndrainedLinks}} {
		for _, target := range named.targets {
			target.all = f.all && target.index == nil
			found, err := c.findLinks(ctx, target)
			if err != nil {
				return s, err
			}
			*named.ids = append(*named.ids, oneWayOfEach(found)...)
		}
	}
	for _, edit := range f.edits {
		edit.target.all = f.all && edit.target.index == nil
		fields, err := edit.change.fields()
		if err != nil {
			return s, err
		}
		update, _, _, err := c.linkUpdate(ctx, edit.target, edit.change, fields)
		if err != nil {
			return s, err
		}
		for _, link := range update.GetLinks() {
			s.LinkChanges = append(s.LinkChanges, &regentv1.LinkChange{Link: link, UpdateMask: update.GetUpdateMask()})
		}
	}
	return s, nil
}

// oneWayOfEach names each of some links between two nodes once.
func oneWayOfEach(found []*regentv1.Link) (ids []*regentv1.LinkId) {
	for _, link := range found {
		ids = withLink(ids, link.GetId())
	}
	return ids
}

func (s sourcedScenario) read(a *app, paths []string) error {
	if len(paths) == 0 {
		return nil
	}
	documents, err := a.readDocuments(paths)
	for _, d := range documents {
		switch k, _ := identify(d.Resource); {
		case d.Resource.GetIntent() != nil:
			s.Intents, s.documents["intents"] = append(s.Intents, d.Resource.GetIntent()), append(s.documents["intents"], d)
		case d.Resource.GetPolicy() != nil:
			s.Policies, s.documents["policies"] = append(s.Policies, d.Resource.GetPolicy()), append(s.documents["policies"], d)
		default:
			return errors.New(d.Explain("", "a what-if takes intents and policies, but no "+k.words().singular))
		}
	}
	return err
}

// scenarioField splits a path such as "scenario.intents[3].spec.headend".
var scenarioField = regexp.MustCompile(`(?s)^scenario\.(\w+)\[(\d+)\]\.?(.*)$`)

// locate tells a fault by its file and line, or by its link. Any other names what it is about.
func (s sourcedScenario) locate(f invalid.Field) string {
	match := scenarioField.FindStringSubmatch(f.Path)
	if match == nil {
		return invalid.Fields{f}.Error()
	}
	switch i, _ := strconv.Atoi(match[2]); {
	case i < len(s.documents[match[1]]):
		return s.documents[match[1]][i].Explain(match[3], f.Cause)
	case match[1] == "link_changes" && i < len(s.LinkChanges):
		return links.ref(linkID(s.LinkChanges[i].GetLink())) + ": " + invalid.At(strings.TrimPrefix(match[3], "link."), "%s", f.Cause).Error()
	}
	return f.Cause
}
