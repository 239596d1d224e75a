package prediction_test

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/sim"
	"github.com/regent-pce/regent/pkg/pcep"
)

// A held is what a router has of an LSP, and what the network does with that.
type held struct {
	owner string // the name that an impact would have
	route string
	up    bool
	// These are empty unless it is up. A tree has its leaves in place of links.
	links string
	delay time.Duration
}

// An observation has every LSP on every router, by its resource name, and how many work on each link.
type observation struct {
	lsps   map[string]held
	counts map[string]int32
}

func lspName(router *sim.Router, name string) string {
	return fmt.Sprintf("routers/%s/lsps/%s", router.ID(), name)
}

func sorted(words []string) string {
	return strings.Join(slices.Compact(slices.Sorted(slices.Values(words))), " ")
}

func linkName(id *regentv1.LinkId) string {
	return fmt.Sprintf("%s:%s:%d", id.GetFromNode(), id.GetToNode(), id.GetIndex())
}

// observe asks only the simulated routers, which follow paths with code of their own.
func (l *lab) observe() observation {
	o := observation{map[string]held{}, map[string]int32{}}
	for _, router := range l.network.Routers() {
		for _, lsp := range router.LSPs() {
			h, name := held{owner: lspName(router, lsp.Name), up: lsp.Up}, lspName(router, lsp.Name)
			if id, _, _ := strings.Cut(lsp.Name, "~"); lsp.Initiated {
				h.owner = "intents/" + id
			}
			var links, leaves []string
			follow := func(route pcep.Route) sim.Trace {
				trace := l.network.FollowRoute(router.Name(), route)
				for _, link := range trace.Links {
					links = append(links, linkName(&regentv1.LinkId{FromNode: link.From, ToNode: link.To, Index: link.Index}))
				}
				return trace
			}
			for _, branch := range lsp.Tree {
				if branch.Up {
					leaves = append(leaves, strings.Join(follow(branch.Route).Path(), ">"))
				}
			}
			if h.links = sorted(leaves); len(lsp.Tree) == 0 {
				_, hops, _ := strings.Cut(sim.FormatRoute(lsp.Route), " ")
				if h.route = strings.Trim(hops, "[]"); lsp.Up {
					h.delay = follow(lsp.Route).Delay
					h.links = sorted(links)
				}
			}
			for link := range strings.FieldsSeq(sorted(links)) {
				o.counts[link]++
			}
			o.lsps[name] = h
		}
	}
	return o
}

// heldIn puts one side of an impact in the routers' terms.
func heldIn(owner string, standing *regentv1.Standing) map[string]held {
	lsps := map[string]held{}
	for _, p := range standing.GetPaths() {
		var hops, links []string
		for _, segment := range p.GetPath().GetSegments() {
			hops = append(hops, cmp.Or(segment.GetAddress(), fmt.Sprint(segment.GetLabel())))
		}
		for _, link := range p.GetPath().GetLinks() {
			links = append(links, linkName(link))
		}
		for _, leaf := range p.GetTree().GetLeaves() {
			if leaf.GetReason() == "" {
				links = append(links, strings.Join(leaf.GetHops(), ">"))
			}
		}
		if p.GetLsp() != "" {
			lsps[p.GetLsp()] = held{owner, strings.Join(hops, " "), !p.GetBroken(), sorted(links), p.GetPath().GetMetrics().GetDelay().AsDuration()}
		}
	}
	return lsps
}

// with returns what an observation would be if one side of a report were true, and all that it leaves out stayed as it is.
func (o observation) with(report *regentv1.WhatIfResponse, after bool) observation {
	o = observation{maps.Clone(o.lsps), maps.Clone(o.counts)}
	for _, impact := range report.GetImpacts() {
		maps.DeleteFunc(o.lsps, func(_ string, h held) bool { return h.owner == impact.GetName() })
		maps.Copy(o.lsps, heldIn(impact.GetName(), pick(after, impact.GetAfter(), impact.GetBefore())))
	}
	for _, load := range report.GetLinkLoads() {
		o.counts[linkName(load.GetLink())] = pick(after, load.GetAfter(), load.GetBefore()).GetLspCount()
	}
	maps.DeleteFunc(o.counts, func(_ string, count int32) bool { return count == 0 })
	return o
}

func pick[T any](first bool, a, b T) T {
	if first {
		return a
	}
	return b
}

func differences[V comparable](what string, got, want map[string]V) (lines []string) {
	names := slices.Concat(slices.Collect(maps.Keys(got)), slices.Collect(maps.Keys(want)))
	for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
		if got[name] != want[name] {
			lines = append(lines, fmt.Sprintf("%s %s is %+v, and was predicted as %+v", what, name, got[name], want[name]))
		}
	}
	return lines
}

func (o observation) differences(want observation) []string {
	return slices.Concat(differences("the LSP", o.lsps, want.lsps), differences("the number of LSPs on", o.counts, want.counts))
}

// carrier returns the first LSP of an intent that is up. Protection LSPs sort last.
func (o observation) carrier(owner string) (held, bool) {
	for _, name := range slices.Sorted(maps.Keys(o.lsps)) {
		if h := o.lsps[name]; h.owner == owner && h.up {
			return h, true
		}
	}
	return held{}, false
}

// A status is what the controller says of an intent.
type status struct {
	state      regentv1.IntentStatus_State
	protection regentv1.IntentStatus_ProtectionState
}

// A view is what only the controller knows: how intents stand, and what is booked.
type view struct {
	statuses map[string]status
	booked   map[string]int64
}

func (l *lab) view() view {
	v := view{map[string]status{}, map[string]int64{}}
	intents, err := l.ListIntents(l.t.Context(), &regentv1.ListIntentsRequest{PageSize: 1000})
	l.must(err)
	for _, intent := range intents.GetIntents() {
		v.statuses[intent.GetName()] = status{intent.GetStatus().GetState(), intent.GetStatus().GetProtection()}
	}
	bookings, err := l.ListLinkBookings(l.t.Context(), &regentv1.ListLinkBookingsRequest{PageSize: 1000})
	l.must(err)
	for _, booking := range bookings.GetLinkBookings() {
		v.booked[linkName(booking.GetId())] = booking.GetBookedBps()
	}
	return v
}

// differences holds a view to a report. was is the view from before.
func (v view) differences(was view, report *regentv1.WhatIfResponse) []string {
	statuses, booked := maps.Clone(v.statuses), maps.Clone(was.booked)
	for name, old := range was.statuses {
		// Nothing may stop being installed or protected without being listed.
		if old.state == regentv1.IntentStatus_STATE_INSTALLED {
			statuses[name] = old
		}
	}
	for _, impact := range report.GetImpacts() {
		if after := impact.GetAfter(); strings.HasPrefix(impact.GetName(), "intents/") {
			statuses[impact.GetName()] = status{after.GetState(), after.GetProtection()}
		}
	}
	for _, load := range report.GetLinkLoads() {
		booked[linkName(load.GetLink())] = load.GetAfter().GetBookedBps()
	}
	return slices.Concat(differences("the status of", v.statuses, statuses), differences("what is booked on", v.booked, booked))
}
