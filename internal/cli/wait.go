package cli

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/regent-pce/regent/internal/manifest"
)

// forDelete is the condition that every kind has.
const forDelete = "delete"

// A condition is something that a resource can be waited for to be.
type condition[M any] struct {
	name string
	met  func(M) bool
}

// stateConditions returns a condition for each value of an enum, starting with usual.
func stateConditions[M any, S interface {
	~int32
	protoreflect.Enum
}](usual S, is func(M, S) bool,
) []condition[M] {
	states := []S{usual}
	values := usual.Descriptor().Values()
	for i := range values.Len() {
		if state := S(values.Get(i).Number()); state != 0 && state != usual {
			states = append(states, state)
		}
	}
	return mapSlice(states, func(state S) condition[M] {
		return condition[M]{manifest.Word(state), func(m M) bool { return is(m, state) }}
	})
}

func (a *app) waitCommand() *cobra.Command {
	var all bool
	var target string
	cmd := &cobra.Command{
		Use:   "wait KIND (NAME... | --all)",
		Short: "Wait until resources reach a state",
		Long: `Wait until resources reach a state, or until --timeout.

An intent is waited for until it is installed, a session or LSP until it is up,
and a drain until it is drained. Only the status of an intent's current spec
counts. With --for delete, an intent counts as gone once its router has removed
its LSPs too.`,
		Example: `  pcectl wait intent voice
  pcectl wait intents --all --timeout 2m
  pcectl wait intent/voice --for degraded
  pcectl wait session london`,
		ValidArgsFunction: a.completeResources([]kind{intents, sessions, lsps, drains, replicas}),
		RunE: a.online(func(ctx context.Context, c *client, args []string) error {
			selections, err := parseSelections(args)
			if err != nil {
				return err
			}
			if named := len(selections[0].names) > 0; named == all {
				return errors.New("give either names or --all")
			}
			ctx, cancel := a.limit(ctx)
			defer cancel()
			for _, s := range selections {
				if err := c.waitAndTell(ctx, s, target); err != nil {
					return err
				}
			}
			return nil
		}),
	}
	cmd.Flags().BoolVar(&all, "all", false, "wait for every resource of the kind")
	cmd.Flags().StringVar(&target, "for", "", "a `STATE`, condition=STATE or delete (default installed, or up)")
	completeFlag(cmd, "for", completeConditions)
	return cmd
}

// findCondition reads --for.
func findCondition(k kind, given string) (string, error) {
	known := k.conditionNames()
	fold := strings.NewReplacer("-", "", "_", "", "condition=", "", "=true", "", "deleted", forDelete).Replace
	if given == "" && known[0] != forDelete {
		return known[0], nil
	}
	for _, name := range known {
		if fold(strings.ToLower(given)) == fold(strings.ToLower(name)) {
			return name, nil
		}
	}
	if given == "" {
		return "", fmt.Errorf("a %s has no state to wait for; it takes only --for delete", k.words().singular)
	}
	return "", fmt.Errorf("cannot wait for %q; for %s, --for takes %s", given, k.words().plural, orList(known))
}

func (k *kindOf[M]) conditionNames() []string {
	return append(mapSlice(k.conditions, func(c condition[M]) string { return c.name }), forDelete)
}

func (c *client) waitAndTell(ctx context.Context, s selection, target string) error {
	target, err := findCondition(s.kind, target)
	if err != nil {
		return err
	}
	met, err := s.kind.wait(ctx, c, s.names, target)
	if err != nil {
		return err
	}
	if target == forDelete {
		target = "deleted"
		if s.kind == intents {
			if err := c.waitForRemoval(ctx, s.names); err != nil {
				return err
			}
		}
	}
	c.app.report(mapSlice(met, func(id string) outcome { return outcome{s.kind.words(), id, target} }), "")
	return nil
}

// waitForRemoval waits until no LSP of these intents, or of any, is a pending delete.
func (c *client) waitForRemoval(ctx context.Context, intentIDs []string) error {
	_, err := pendingDeletes.wait(ctx, c, intentIDs, forDelete)
	return err
}

// wait returns the ids of the resources once they all meet the condition. No
// names means every resource.
func (k *kindOf[M]) wait(ctx context.Context, c *client, names []string, target string) ([]string, error) {
	t := newTally(k, names, target)
	first := true
	err := k.follow(ctx, c, k.narrowed(query{brief: true}, names), func(changes []change[M]) error {
		for _, change := range changes {
			t.count(change)
		}
		wasFirst := first
		first = false
		switch {
		case t.done():
			return errDone
		case target == forDelete || k.reported || len(t.absent) == 0 && len(t.selected) > 0:
			return nil
		case len(names) == 0:
			return fmt.Errorf("there are no %s to wait for", k.plural)
		case wasFirst:
			return k.notFound(ctx, c, slices.Sorted(maps.Keys(t.absent))...)
		}
		return listError("deleted during the wait:", mapSlice(slices.Sorted(maps.Keys(t.absent)), k.ref))
	})
	switch {
	case err != nil && !first && expired(ctx):
		goal := strings.Replace(target, forDelete, "deleted", 1)
		return nil, listError(fmt.Sprintf("timed out after %v; not yet %s:", c.app.timeout, goal), t.standings())
	case target == forDelete:
		return names, err
	}
	return slices.Sorted(maps.Values(t.selected)), err
}

// A tally tracks what a wait is still waiting for, at a constant cost for each change.
type tally[M proto.Message] struct {
	kind *kindOf[M]
	met  func(M) bool // nil when waiting for deletion

	matches  map[string]int    // for each name given, how many resources have it
	absent   map[string]bool   // the names that none has
	selected map[string]string // ids by key
	lagging  map[string]M      // by key, the selected that do not meet the condition
}

func newTally[M proto.Message](k *kindOf[M], names []string, target string) *tally[M] {
	t := &tally[M]{kind: k, matches: map[string]int{}, absent: map[string]bool{}, selected: map[string]string{}, lagging: map[string]M{}}
	for _, c := range k.conditions {
		if c.name == target {
			t.met = c.met
		}
	}
	for _, name := range names {
		t.matches[name], t.absent[name] = 0, true
	}
	return t
}

func (t *tally[M]) count(c change[M]) {
	key := t.kind.keyOf(c.latest())
	if c.existed && t.match(c.before, -1) {
		delete(t.selected, key)
		delete(t.lagging, key)
	}
	if c.exists && t.match(c.after, +1) {
		t.selected[key] = t.kind.id(c.after)
		if t.met == nil || !t.met(c.after) {
			t.lagging[key] = c.after
		}
	}
}

// match reports whether m is selected, and counts it in or out under its names.
func (t *tally[M]) match(m M, delta int) bool {
	selected := len(t.matches) == 0
	for _, name := range t.kind.namesOf(m) {
		if _, wanted := t.matches[name]; !wanted {
			continue
		}
		selected = true
		if t.matches[name] += delta; t.matches[name] == 0 {
			t.absent[name] = true
		} else {
			delete(t.absent, name)
		}
	}
	return selected
}

func (t *tally[M]) done() bool {
	return len(t.lagging) == 0 && (t.met == nil || len(t.absent) == 0 && len(t.selected) > 0)
}

// standings says what is lagging and why. Resources that stand alike share a
// line, so that a rare cause is not buried under a common one.
func (t *tally[M]) standings() []string {
	k := t.kind
	groups := make(map[string][]string)
	for _, m := range t.lagging {
		standing := "still there"
		if k.standing != nil {
			standing = k.standing(m)
		}
		groups[standing] = append(groups[standing], k.ref(k.id(m)))
	}
	if t.met != nil {
		for name := range t.absent {
			groups["not found"] = append(groups["not found"], k.ref(name))
		}
	}
	if len(groups) == 0 {
		return []string{"there are no " + k.plural}
	}
	var lines []string
	for standing, refs := range groups {
		const most = 3
		slices.Sort(refs)
		who := strings.Join(refs[:min(most, len(refs))], ", ")
		if len(refs) > most {
			who += fmt.Sprintf(" and %d more", len(refs)-most)
		}
		lines = append(lines, who+": "+standing)
	}
	slices.Sort(lines)
	return lines
}
