package whatif

import (
	"cmp"
	"slices"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/desired"
	"github.com/regent-pce/regent/internal/route"
	"github.com/regent-pce/regent/internal/ted"
	"github.com/regent-pce/regent/internal/view"
)

type effect = regentv1.Impact_Effect

// gravity orders the effects.
var gravity = []effect{
	regentv1.Impact_EFFECT_PATH_LOST, regentv1.Impact_EFFECT_NO_PATH, regentv1.Impact_EFFECT_CONSTRAINT_BROKEN,
	regentv1.Impact_EFFECT_NOT_DRAINED, regentv1.Impact_EFFECT_PROTECTION_LOST,
	regentv1.Impact_EFFECT_PATH_GAINED, regentv1.Impact_EFFECT_RESTORED,
	regentv1.Impact_EFFECT_MOVED, regentv1.Impact_EFFECT_REROUTED, regentv1.Impact_EFFECT_METRICS_CHANGED, regentv1.Impact_EFFECT_REMOVED,
}

// An impact is how one file differs between two networks.
type impact struct {
	name    string
	was, is *file
	effects []effect
	reason  string
}

func (i *impact) note(applies bool, e effect, reason string) {
	if applies {
		i.effects, i.reason = append(i.effects, e), cmp.Or(i.reason, reason)
	}
}

func (i *impact) bandwidth() int64 { return cmp.Or(i.was.spec, i.is.spec).GetBandwidthBps() }

func graver(a, b *impact) int {
	return cmp.Or(
		cmp.Compare(slices.Index(gravity, a.effects[0]), slices.Index(gravity, b.effects[0])),
		cmp.Compare(b.bandwidth(), a.bandwidth()), cmp.Compare(a.name, b.name),
	)
}

func nameOf(k key) string {
	if isIntent(k) {
		return desired.IntentPrefix + k.Name
	}
	return view.LSPName(k.Router, k.Name)
}

// A comparison is all that differs between a baseline and one of the networks that follow from it.
type comparison struct {
	before  *baseline
	after   *network
	impacts []*impact // the gravest first
	total   int32
	// lsps is how the number of LSPs on each link changes.
	lsps      map[ted.LinkID]int32
	evacuated []ted.LinkID
}

func compare(before *baseline, after *network) *comparison {
	c := &comparison{before: before, after: after, total: before.total, lsps: map[ted.LinkID]int32{}, evacuated: after.change.evacuated()}
	for k, is := range after.files {
		i := &impact{was: cmp.Or(before.file(k), new(file)), is: is}
		if is.exists && !i.was.exists {
			c.total++
		}
		i.was.count(func(link ted.LinkID) { c.lsps[link]-- })
		is.count(func(link ted.LinkID) { c.lsps[link]++ })
		if c.judge(i); len(i.effects) > 0 {
			i.name, c.impacts = nameOf(k), append(c.impacts, i)
		}
	}
	slices.SortFunc(c.impacts, graver)
	return c
}

// judge notes the effects in order of gravity.
func (c *comparison) judge(i *impact) {
	was, is := i.was, i.is
	if !is.exists {
		i.note(was.exists, regentv1.Impact_EFFECT_REMOVED, "the intent is deleted")
		return
	}
	old, carrier := was.carrier(), is.carrier()
	if carrier == nil {
		i.note(old != nil, regentv1.Impact_EFFECT_PATH_LOST, c.whyDark(is))
		i.note(old == nil && c.respecified(is.key), regentv1.Impact_EFFECT_NO_PATH, c.whyDark(is))
		return
	}
	i.note(old != nil && carrier.dark > old.dark, regentv1.Impact_EFFECT_PATH_LOST, cmp.Or(is.reason, "some of its leaves cannot be reached"))

	moved, rerouted := differences(was.legs, is.legs)
	remeasured := !moved && !rerouted && c.remeasured(is.legs)
	// What is amiss already counts again only if the scenario has a hand in it.
	unmet := is.unmet() != "" && (was.unmet() == "" || moved || rerouted || remeasured || c.respecified(is.key))
	i.note(unmet && len(i.effects) == 0, regentv1.Impact_EFFECT_CONSTRAINT_BROKEN, is.explain(is.unmet()))
	stays := c.whyNotDrained(was, is)
	i.note(stays != "", regentv1.Impact_EFFECT_NOT_DRAINED, stays)
	unprotected := is.spec.GetProtection() != nil && !is.protected() && !is.planned
	weakened := was.protected() || was.spec.GetProtection() == nil || old == nil || is.working() < was.working()
	i.note(unprotected && weakened, regentv1.Impact_EFFECT_PROTECTION_LOST, is.explain("it has no protection path"))
	if old == nil {
		i.note(true, regentv1.Impact_EFFECT_PATH_GAINED, gainedBy(was))
		return
	}
	i.noteRecovery(moved)
	i.note(moved, regentv1.Impact_EFFECT_MOVED, is.whyMoved())
	i.note(rerouted, regentv1.Impact_EFFECT_REROUTED, "its segments stay, and the IGP takes them another way")
	i.note(remeasured, regentv1.Impact_EFFECT_METRICS_CHANGED, "a link on its path has other metrics")
}

// noteRecovery is for one that carries traffic before and after.
func (i *impact) noteRecovery(moved bool) {
	was, is := i.was, i.is
	i.note(is.carrier().dark < was.carrier().dark, regentv1.Impact_EFFECT_PATH_GAINED, "it would reach more of its leaves")
	switch {
	case was.unmet() != "" && is.unmet() == "":
		i.note(true, regentv1.Impact_EFFECT_RESTORED, "it meets its constraints again")
	case was.spec.GetProtection() != nil && !was.protected() && is.protected():
		i.note(true, regentv1.Impact_EFFECT_RESTORED, "it is protected again")
	case !moved && is.working() > was.working():
		i.note(true, regentv1.Impact_EFFECT_RESTORED, "another of its paths works again")
	}
}

func gainedBy(was *file) string {
	if was.exists {
		return "it has no path now, and would have one"
	}
	return "the intent is new"
}

func (c *comparison) respecified(k key) bool {
	return isIntent(k) && !c.before.world.State.Intent(k.Name).SameSpec(c.after.world.State.Intent(k.Name))
}

func (c *comparison) whyDark(is *file) string {
	switch {
	case len(is.legs) == 0:
		return is.reason
	case c.after.failed[is.legs[0].router]:
		return "its headend has failed"
	}
	return is.explain(cmp.Or(is.legs[0].snag, "the router reports it down"))
}

// explain prefers the controller's own words, which also say why nothing is done about a fault.
func (s *standing) explain(fault string) string {
	switch {
	case s.undelegated:
		return fault + ", and the router has not delegated it"
	case s.reason == "" || s.planned || s.state == regentv1.IntentStatus_STATE_INSTALLED:
		return fault
	case s.state == regentv1.IntentStatus_STATE_DEGRADED || s.state == 0:
		return s.reason
	}
	return fault + "; " + s.reason
}

func (f *file) whyMoved() string {
	switch {
	case f.cause == regentv1.Event_CAUSE_OPTIMIZATION:
		return f.why + ", to which it moves after the hold-down"
	case f.planned:
		return "it would be given another path"
	}
	return cmp.Or(f.why, "another path is kept ready to protect it")
}

// differences says whether any LSP would have other segments, and whether any keeps them and crosses other links.
func differences(was, is []leg) (moved, rerouted bool) {
	for _, l := range is {
		at := slices.IndexFunc(was, func(old leg) bool { return old.role == l.role && old.name == l.name && old.router == l.router })
		switch {
		case at < 0 || !route.Same(was[at].hops, l.hops) || !was[at].tree.Same(l.tree):
			moved = true
		case !l.broken() && !was[at].broken() && l.dark == was[at].dark && !slices.Equal(was[at].links, l.links):
			rerouted = true
		}
	}
	return moved, rerouted
}

// remeasured reports whether some legs that have stayed where they were have other metrics.
func (c *comparison) remeasured(legs []leg) bool {
	was, is := c.before.graph(), c.after.graph()
	for _, l := range legs {
		if l.broken() || !slices.ContainsFunc(l.links, func(id ted.LinkID) bool { return !is.Link(id).OnlyLoses(was.Link(id)) }) {
			continue
		}
		for _, b := range l.branches() {
			old, _ := l.trace(c.before.world.Engine, b.Hops)
			if now, _ := l.trace(c.after.world.Engine, b.Hops); now.Values != old.Values {
				return true
			}
		}
	}
	return false
}

// whyNotDrained returns "" unless an LSP would hold up a drain.
func (c *comparison) whyNotDrained(was, is *file) string {
	graph := c.after.graph()
	if link, stays := c.staysOnDrained(was, is); stays {
		return is.explain("it crosses link " + graph.LinkName(link))
	}
	for _, node := range c.after.change.drainedNodes {
		touches := func(id ted.LinkID) bool { return graph.Link(id).From == node || graph.Link(id).To == node }
		if slices.ContainsFunc(is.legs, func(l leg) bool { return l.carries() && slices.ContainsFunc(l.links, touches) }) {
			return "it starts or ends at " + graph.Node(node).Name
		}
	}
	return ""
}

// staysOnDrained returns a link that the scenario drains, or one that was drained and that the LSP would newly cross.
func (c *comparison) staysOnDrained(was, is *file) (ted.LinkID, bool) {
	for _, l := range is.legs {
		for _, link := range l.drained {
			known := slices.ContainsFunc(was.legs, func(old leg) bool { return slices.Contains(old.drained, link) })
			if l.carries() && (!known || slices.Contains(c.evacuated, link)) {
				return link, true
			}
		}
	}
	return ted.NoLink, false
}
