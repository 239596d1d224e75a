package whatif

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/pathspec"
	"github.com/regent-pce/regent/internal/ted"
)

const (
	progressInterval = 200 * time.Millisecond
	// namedImpacts is how many a failure names.
	namedImpacts = 3
)

// A Ranking asks for every single failure of a kind to be tried, each after the same scenario.
type Ranking struct {
	Kind     regentv1.RankFailuresRequest_Kind
	Scenario Scenario
	Limit    int32
}

// Rank gives send the ranking as it grows, and last the whole.
func (p *Predictor) Rank(ctx context.Context, ranking Ranking, send func(*regentv1.RankFailuresResponse) error) error {
	select {
	case p.rankings <- struct{}{}:
		defer func() { <-p.rankings }()
	default:
		return ErrBusy
	}
	return p.copies.with(ctx, func() error {
		var base *baseline
		err := p.cores.with(ctx, func() error {
			_, after, err := p.rehearse(ctx, ranking.Scenario, true)
			if err == nil {
				base, err = after.asBaseline(ctx)
			}
			return err
		})
		if err != nil {
			return err
		}
		return p.rank(ctx, base, ranking, send)
	})
}

// A trial is one failure, and then what came of it.
type trial struct {
	position int
	scenario *regentv1.Scenario
	harm     *regentv1.FailureHarm
	// unsettled is that of the network after it.
	unsettled bool
}

func (p *Predictor) rank(ctx context.Context, base *baseline, ranking Ranking, send func(*regentv1.RankFailuresResponse) error) error {
	trials := failuresOf(base.graph(), ranking.Kind)
	tried := make(chan *trial, len(trials))
	group, ctx := errgroup.WithContext(ctx)
	var next atomic.Int64
	for range cap(p.cores) {
		group.Go(func() error {
			for i := int(next.Add(1)); i <= len(trials); i = int(next.Add(1)) {
				// Each takes its turn at a processor, so other callers wait for one failure and not for all.
				if err := p.cores.with(ctx, func() error { return base.try(ctx, trials[i-1]) }); err != nil {
					return err
				}
				tried <- trials[i-1]
			}
			return nil
		})
	}
	group.Go(func() error {
		var done []*trial
		for last := (time.Time{}); len(done) < len(trials); {
			if time.Since(last) >= progressInterval {
				if err := send(base.ranked(done, len(trials), min(ranking.Limit, defaultListed))); err != nil {
					return err
				}
				last = time.Now()
			}
			select {
			case t := <-tried:
				done = append(done, t)
			case <-ctx.Done():
				return ctx.Err()
			}
		}
		return send(base.ranked(done, len(trials), ranking.Limit))
	})
	return group.Wait()
}

// failuresOf leaves out what is down already.
func failuresOf(graph *ted.Snapshot, kind regentv1.RankFailuresRequest_Kind) (trials []*trial) {
	add := func(scenario *regentv1.Scenario, harm *regentv1.FailureHarm) {
		trials = append(trials, &trial{position: len(trials), scenario: scenario, harm: harm})
	}
	up := func(id ted.LinkID) bool { return !graph.Link(id).Down }
	switch kind {
	case regentv1.RankFailuresRequest_KIND_NODE:
		for node := range ted.NodeID(graph.NumNodes()) {
			if name := graph.Node(node).Name; slices.ContainsFunc(slices.Concat(graph.Out(node), graph.In(node)), func(a ted.Arc) bool { return up(a.Link) }) {
				add(&regentv1.Scenario{FailedNodes: []string{name}}, &regentv1.FailureHarm{Failure: &regentv1.FailureHarm_Node{Node: name}})
			}
		}
	case regentv1.RankFailuresRequest_KIND_SRLG:
		members := linksBySRLG(graph)
		for _, group := range slices.Sorted(maps.Keys(members)) {
			if slices.ContainsFunc(members[group], up) {
				add(&regentv1.Scenario{FailedSrlgs: []uint32{group}}, &regentv1.FailureHarm{Failure: &regentv1.FailureHarm_Srlg{Srlg: group}})
			}
		}
	default:
		for link := range ted.LinkID(graph.NumLinks()) {
			id := pathspec.LinkID(graph, link)
			if back, exists := graph.Reverse(link); up(link) && (!exists || !up(back) || id.GetFromNode() < id.GetToNode()) {
				add(&regentv1.Scenario{FailedLinks: []*regentv1.LinkId{id}}, &regentv1.FailureHarm{Failure: &regentv1.FailureHarm_Link{Link: id}})
			}
		}
	}
	return trials
}

func (b *baseline) try(ctx context.Context, t *trial) error {
	after, err := b.after(ctx, Scenario{Scenario: t.scenario}, false)
	if err != nil {
		return err
	}
	c := compare(b, after)
	t.harm.Summary, _ = c.summary()
	for _, i := range listed(c.impacts, namedImpacts) {
		t.harm.WorstImpacts = append(t.harm.WorstImpacts, i.name)
	}
	t.unsettled = after.unsettled
	return nil
}

// ranked sorts done.
func (b *baseline) ranked(done []*trial, total int, limit int32) *regentv1.RankFailuresResponse {
	slices.SortFunc(done, func(x, y *trial) int {
		a, b := x.harm.GetSummary(), y.harm.GetSummary()
		return cmp.Or(
			cmp.Compare(b.GetPathLostCount(), a.GetPathLostCount()), cmp.Compare(b.GetLostBandwidthBps(), a.GetLostBandwidthBps()),
			cmp.Compare(b.GetConstraintBrokenCount(), a.GetConstraintBrokenCount()), cmp.Compare(b.GetProtectionLostCount(), a.GetProtectionLostCount()),
			cmp.Compare(b.GetImpactCount(), a.GetImpactCount()), cmp.Compare(b.GetPeakLoadPercentAfter(), a.GetPeakLoadPercentAfter()),
			cmp.Compare(x.position, y.position),
		)
	})
	response := &regentv1.RankFailuresResponse{TotalCount: int32(total), TriedCount: int32(len(done)), Done: len(done) == total, TopologyEtag: b.etag}
	unsettled := b.unsettled
	for _, t := range done {
		if s := t.harm.GetSummary(); s.GetPathLostCount()+s.GetConstraintBrokenCount()+s.GetProtectionLostCount() > 0 {
			response.HarmfulCount++
		}
		unsettled = unsettled || t.unsettled
	}
	for _, t := range listed(done, limit) {
		response.Failures = append(response.Failures, t.harm)
	}
	response.Warnings = b.warnings(unsettled)
	return response
}
