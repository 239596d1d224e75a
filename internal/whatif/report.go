package whatif

import (
	"cmp"
	"fmt"
	"slices"

	"google.golang.org/protobuf/proto"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/pathspec"
	"github.com/regent-pce/regent/internal/ted"
	"github.com/regent-pce/regent/internal/view"
)

const (
	defaultListed = 100
	maxListed     = 10_000
	// maxBytes keeps an answer within what gRPC clients accept by default.
	maxBytes = 3 << 20
)

func listed[T any](items []T, limit int32) []T {
	return items[:min(len(items), int(cmp.Or(limit, defaultListed)), maxListed)]
}

func (c *comparison) report(limits Limits) *regentv1.WhatIfResponse {
	summary, loads := c.summary()
	response := &regentv1.WhatIfResponse{
		Summary: summary, FailedLinks: c.linkIDs(c.after.change.failed), DrainedLinks: c.linkIDs(c.after.change.drained),
		Warnings: c.before.warnings(c.after.unsettled), TopologyEtag: c.before.etag,
	}
	if racing := c.after.racing; len(racing) > 0 {
		response.Warnings = append(response.Warnings, "the order in which routers answer may change who gets the bandwidth that is freed, here "+pathspec.Few(racing))
	}
	slices.SortFunc(loads, func(a, b load) int {
		return cmp.Or(cmp.Compare(b.after.percent(), a.after.percent()), cmp.Compare(b.after.lsps, a.after.lsps), cmp.Compare(b.before.lsps, a.before.lsps), cmp.Compare(a.link, b.link))
	})
	for _, l := range listed(loads, limits.LinkLoads) {
		response.LinkLoads = append(response.LinkLoads, &regentv1.LinkLoad{Link: pathspec.LinkID(c.after.graph(), l.link), Before: l.before.message(), After: l.after.message()})
	}
	room := maxBytes - proto.Size(response)
	for _, i := range listed(c.impacts, limits.Impacts) {
		message := c.describe(i)
		if room -= proto.Size(message); room < 0 && len(response.GetImpacts()) > 0 {
			break
		}
		response.Impacts = append(response.Impacts, message)
	}
	return response
}

func (c *comparison) linkIDs(links []ted.LinkID) (ids []*regentv1.LinkId) {
	for _, link := range links {
		ids = append(ids, pathspec.LinkID(c.after.graph(), link))
	}
	return ids
}

func (b *baseline) warnings(unsettled bool) (warnings []string) {
	if b.world.State.Pause() != nil {
		warnings = append(warnings, "Regent is paused, so it would move nothing")
	}
	if b.planned > 0 {
		warnings = append(warnings, fmt.Sprintf("the headends of %d of the intents have no synchronised session, so those are taken to be where they would be put", b.planned))
	}
	if unsettled {
		warnings = append(warnings, fmt.Sprintf("some LSPs were still changing after %d steps, so they are shown as they stood then", maxMoves))
	}
	return warnings
}

// summary also returns the loads that change, in order of link.
func (c *comparison) summary() (s *regentv1.ImpactSummary, loads []load) {
	s = &regentv1.ImpactSummary{TotalCount: c.total, ImpactCount: int32(len(c.impacts))}
	counts := map[effect]*int32{
		regentv1.Impact_EFFECT_PATH_LOST: &s.PathLostCount, regentv1.Impact_EFFECT_NO_PATH: &s.NoPathCount,
		regentv1.Impact_EFFECT_CONSTRAINT_BROKEN: &s.ConstraintBrokenCount, regentv1.Impact_EFFECT_NOT_DRAINED: &s.NotDrainedCount,
		regentv1.Impact_EFFECT_PROTECTION_LOST: &s.ProtectionLostCount, regentv1.Impact_EFFECT_MOVED: &s.MovedCount,
		regentv1.Impact_EFFECT_REROUTED: &s.ReroutedCount, regentv1.Impact_EFFECT_METRICS_CHANGED: &s.MetricsChangedCount,
		regentv1.Impact_EFFECT_PATH_GAINED: &s.PathGainedCount, regentv1.Impact_EFFECT_RESTORED: &s.RestoredCount,
		regentv1.Impact_EFFECT_REMOVED: &s.RemovedCount,
	}
	for _, i := range c.impacts {
		if *counts[i.effects[0]]++; i.effects[0] == regentv1.Impact_EFFECT_PATH_LOST {
			s.LostBandwidthBps += min(i.bandwidth(), maxBandwidth)
		}
	}
	for link := range ted.LinkID(c.after.graph().NumLinks()) {
		lsps := c.before.lsps[link]
		l := load{link, c.before.use(link, lsps), c.after.use(link, lsps+c.lsps[link])}
		s.PeakLoadPercentBefore, s.PeakLoadPercentAfter = max(s.GetPeakLoadPercentBefore(), l.before.percent()), max(s.GetPeakLoadPercentAfter(), l.after.percent())
		if l.before == l.after {
			continue
		}
		if loads = append(loads, l); l.after.reservable != ted.Unknown && l.after.booked > l.after.reservable {
			s.OverbookedLinkCount++
		}
	}
	s.LinkLoadCount = int32(len(loads))
	return s, loads
}

// maxBandwidth keeps a sum from overflowing, whatever routers claim.
const maxBandwidth = 1 << 42

// A load is what a link carries before and after.
type load struct {
	link          ted.LinkID
	before, after use
}

type use struct {
	booked, reservable int64
	lsps               int32
	down               bool
}

func (n *network) use(link ted.LinkID, lsps int32) use {
	u := use{lsps: lsps, down: n.graph().Link(link).Down}
	u.booked, u.reservable = n.world.Ledger.Use(link)
	return u
}

func (u use) percent() float64 {
	if u.down || u.reservable <= 0 {
		return 0
	}
	return 100 * float64(u.booked) / float64(u.reservable)
}

func (u use) message() *regentv1.LinkUse {
	message := &regentv1.LinkUse{BookedBps: u.booked, LspCount: u.lsps, Down: u.down}
	if u.reservable != ted.Unknown {
		message.ReservableBps = &u.reservable
	}
	return message
}

func (c *comparison) describe(i *impact) *regentv1.Impact {
	message := &regentv1.Impact{
		Name: i.name, Effects: i.effects, Reason: i.reason, Undelegated: i.is.undelegated,
		Before: c.before.describe(&i.was.standing), After: c.after.describe(&i.is.standing),
	}
	names, spec := resolver{graph: c.after.graph()}, cmp.Or(i.is.spec, i.was.spec)
	if message.Headend, message.Endpoint = names.nameOf(spec.GetHeadend()), names.nameOf(spec.GetEndpoint()); spec == nil {
		message.Headend = names.nameOf(i.is.key.Router.String())
	}
	return message
}

func (n *network) describe(s *standing) *regentv1.Standing {
	if !s.exists {
		return nil
	}
	message := &regentv1.Standing{State: s.state, Protection: s.protection, Bounds: s.spec.GetBounds(), BandwidthBps: s.spec.GetBandwidthBps()}
	for _, l := range s.legs {
		held := &regentv1.HeldPath{Role: l.role, Broken: l.broken(), Fault: cmp.Or(l.snag, l.flaw)}
		if l.name != "" {
			held.Lsp = view.LSPName(l.router, l.name)
		}
		switch {
		case held.GetFault() != "":
		case l.down:
			held.Fault = "the router reports it down"
		case l.overlap != "":
			held.Fault = "it shares " + l.overlap + " with another LSP of its group"
		}
		if len(l.tree) > 0 {
			held.Tree = pathspec.FollowedTree(n.world.Engine, l.router.String(), l.tree)
		} else if held.Path, _ = pathspec.Followed(n.world.Engine, l.router.String(), l.hops); l.snag != "" {
			held.Path = &regentv1.Path{Segments: held.GetPath().GetSegments()}
		}
		message.Paths = append(message.Paths, held)
	}
	return message
}
