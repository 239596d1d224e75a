package brpc

import (
	"fmt"
	"slices"

	"github.com/regent-pce/regent/internal/invalid"
	"github.com/regent-pce/regent/internal/pathcomp"
	"github.com/regent-pce/regent/internal/pathspec"
	"github.com/regent-pce/regent/internal/ted"
)

// A Step is this PCE's share of a query.
type Step struct {
	// Next is the AS whose PCE must first be asked, or 0 if the endpoint is here.
	Next uint32
	// Request is the search within this domain. The caller may give it a Free.
	Request pathcomp.Request

	engine  *pathcomp.Engine
	query   Query
	onward  Query
	entries []ted.NodeID
}

// Plan fails with invalid.Fields for a spec that cannot be had across PCEs, or else with
// a *ChainError or a *pathcomp.NoPathError.
func (all Neighbors) Plan(engine *pathcomp.Engine, q Query) (_ *Step, err error) {
	graph, s := engine.Topology(), &Step{engine: engine, query: q}
	if err := checkSpec(graph, q.Spec); err != nil {
		return nil, err
	}
	if s.Request, err = pathspec.Part(graph, q.Spec); err != nil {
		return nil, err
	}
	if err := s.enter(all); err != nil {
		return nil, err
	}
	if s.onward.Spec, err = all.onward(graph, q.Spec, &s.Request); err != nil {
		return nil, err
	}
	s.Request.Exclusions = append(s.Request.Exclusions, pathcomp.Exclusion{Name: "other ASes", Links: all.foreignLinks(graph, q.Avoid)})
	return s, s.route(all)
}

// enter finds where the path comes into this domain.
func (s *Step) enter(all Neighbors) error {
	graph, q, r := s.engine.Topology(), s.query, &s.Request
	if q.Upstream != 0 {
		if s.entries = all.entries(graph, q.Upstream); len(s.entries) == 0 {
			return Broken("the topology has no link with AS %d", q.Upstream)
		}
		return nil
	}
	if _, err := graph.Find(q.Spec.GetHeadend()); err != nil {
		return invalid.Under("headend", err)
	}
	switch _, own := all.Own(graph, q.Spec.GetHeadend()); {
	case !own:
		return invalid.At("headend", "it is in AS %d, so that AS's PCE has to be asked", graph.ASN(r.From))
	case r.From == r.To:
		return invalid.At("endpoint", "the endpoint is the headend")
	}
	s.entries, r.MSD = []ted.NodeID{r.From}, q.MSD
	s.engine.LimitDepth(r)
	for _, m := range r.Minimised() {
		if _, bounded := r.Bounds.Get(m); q.TradeOffs && !bounded {
			r.Bounds.Set(m, noBound(m)) // every PCE keeps the trade-offs in what is bounded
		}
	}
	return nil
}

func noBound(m pathcomp.Metric) float64 {
	if m == pathcomp.Loss {
		return 100
	}
	return 1 << 52
}

// route picks the next AS. Each PCE adds the one that asked it to those to avoid, so a loop ends at once.
func (s *Step) route(all Neighbors) error {
	graph, q := s.engine.Topology(), s.query
	ahead, avoid := q.Sequence, slices.Clone(q.Avoid)
	if q.Upstream != 0 {
		avoid, ahead = append(avoid, q.Upstream), ahead[slices.Index(ahead, q.Upstream)+1:]
	}
	own := graph.ASN(s.entries[0])
	if own == 0 && q.Upstream != 0 && len(ahead) > 0 && !all.Serve(ahead[0]) {
		own = ahead[0] // the topology does not say, but the PCE that asks knows
	}
	if slices.Contains(avoid, own) {
		return NoPath("AS %d is excluded", own)
	} else if len(ahead) > 0 && ahead[0] == own {
		ahead = ahead[1:]
	}
	_, arrived := all.Own(graph, q.Spec.GetEndpoint())
	switch s.Next = all.Beyond(graph, q.Spec.GetEndpoint()); {
	case arrived && len(ahead) > 0 && ahead[0] != graph.ASN(s.Request.To):
		return NoPath("the endpoint comes before AS %d", ahead[0])
	case arrived && slices.Contains(avoid, graph.ASN(s.Request.To)):
		return NoPath("the endpoint is in an AS that is excluded")
	case arrived:
		return nil
	case len(ahead) > 0:
		s.Next = ahead[0]
	}
	switch {
	case s.Next == 0:
		return &ChainError{Reason: fmt.Sprintf("%s is neither in this domain nor among a PCE's destinations", s.onward.Spec.GetEndpoint()), Lost: true}
	case !all.Serve(s.Next):
		return Broken("no Peer is the PCE of AS %d", s.Next)
	case slices.Contains(avoid, s.Next):
		return Broken("the way to %s leads into AS %d, which the path has left or must avoid", s.onward.Spec.GetEndpoint(), s.Next)
	}
	s.onward.Domains = Domains{Sequence: ahead, Avoid: avoid}
	return nil
}

// Onward returns what to ask the next PCE: a query for what this domain's part must leave of each bound.
func (s *Step) Onward() Query {
	graph, q := s.engine.Topology(), s.onward
	var exits []ted.NodeID
	outside := func(arc ted.Arc) bool { return graph.ASN(arc.Peer) != s.Next }
	for id := range ted.NodeID(graph.NumNodes()) {
		if graph.ASN(id) == s.Next && slices.ContainsFunc(graph.In(id), outside) {
			exits = append(exits, id)
		}
	}
	q.Spec.Bounds = pathspec.Metrics(s.engine.Remaining(s.Request, s.entries, exits))
	return q
}

// Join returns this PCE's tree, given that of the next. The errors are Plan's, and pathcomp.ErrGaveUp.
func (s *Step) Join(next Tree) (Tree, error) {
	graph := s.engine.Topology()
	tails, onward, partial := s.tails(next)
	if len(tails) == 0 && len(next.Branches) > 0 && !partial && len(graph.DrainedNodes()) == 0 {
		return Tree{}, Broken("AS %d has paths from %v, which the topology does not have as a node of that AS", s.Next, next.Branches[0].Entry)
	}
	found, complete := s.engine.Ways(s.Request, slices.DeleteFunc(slices.Clone(s.entries), s.shut), tails)
	tree := Tree{Partial: partial || !complete}
	for _, b := range found {
		branch := Branch{Entry: graph.Node(b.From).RouterID, Values: b.Values, Own: b.Own}
		for _, segment := range b.Own.Segments {
			branch.Hops = append(branch.Hops, Hop{segment.Hop, graph.Node(segment.To).RouterID})
		}
		branch.Hops = append(branch.Hops, onward[b.Tail]...)
		tree.Branches = append(tree.Branches, branch)
	}
	switch {
	case len(found) == 0 && tree.Partial:
		return tree, Undecided("a PCE has reached its budget or left branches out, and none of the rest will do")
	case len(found) == 0 && s.Next == 0:
		return tree, NoPath("no path to the endpoint meets the constraints")
	case len(found) == 0:
		return tree, NoPath("AS %d has paths to the endpoint, but no way to them meets the constraints end to end", s.Next)
	case s.query.Upstream != 0:
		tree.Branches = mostUsefulFirst(tree.Branches, s.Request.Measured())
	case s.query.TradeOffs:
		tree.Branches = tradeOffs(tree.Branches, s.Request.Minimised())
	default:
		tree.Branches = tree.Branches[:1]
	}
	return tree, nil
}

// shut reports whether a path would pass through a drained node, if it entered or left the domain there.
func (s *Step) shut(n ted.NodeID) bool {
	return n != s.Request.From && n != s.Request.To && slices.Contains(s.engine.Topology().DrainedNodes(), n)
}

// exactUpTo is the first whole number that a float32 may stand for wrongly.
const exactUpTo = 1 << 24

// tails returns the next PCE's branches that can be reached, and the hops of each.
func (s *Step) tails(next Tree) (tails []pathcomp.Tail, hops [][]Hop, partial bool) {
	if s.Next == 0 {
		return []pathcomp.Tail{s.Request.Arrival()}, [][]Hop{nil}, false
	}
	graph, measured := s.engine.Topology(), s.Request.Measured()
	for _, b := range next.Branches {
		if entry, known := graph.NodeAt(b.Entry); known && graph.ASN(entry) == s.Next && !s.shut(entry) {
			tails, hops = append(tails, pathcomp.Tail{From: entry, Values: b.Values}), append(hops, b.Hops)
			partial = partial || slices.ContainsFunc(measured, func(m pathcomp.Metric) bool {
				value, given := b.Values.Get(m)
				return !given || value >= exactUpTo
			})
		}
	}
	return tails, hops, partial || next.Partial
}

// mostUsefulFirst orders branches so that, if only some can be passed on, each entry keeps its best in each metric.
func mostUsefulFirst(branches []Branch, metrics []pathcomp.Metric) []Branch {
	order, rank := make([]int, len(branches)), make([]int, len(branches))
	for i := range order {
		order[i], rank[i] = i, len(branches)
	}
	for _, m := range metrics {
		slices.SortStableFunc(order, func(a, b int) int {
			if byEntry := branches[a].Entry.Compare(branches[b].Entry); byEntry != 0 {
				return byEntry
			}
			return compare(m, &branches[a], &branches[b])
		})
		place := 0
		for i, b := range order {
			if place++; i == 0 || branches[order[i-1]].Entry != branches[b].Entry {
				place = 0
			}
			rank[b] = min(rank[b], place)
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return rank[a] - rank[b] })
	sorted := make([]Branch, len(branches))
	for i, b := range order {
		sorted[i] = branches[b]
	}
	return sorted
}

// tradeOffs takes branches in the order of the objectives, and keeps those that no other matches in all.
func tradeOffs(branches []Branch, objectives []pathcomp.Metric) (kept []Branch) {
	for _, b := range branches {
		matches := func(other Branch) bool {
			return !slices.ContainsFunc(objectives, func(m pathcomp.Metric) bool { return compare(m, &other, &b) > 0 })
		}
		if len(kept) <= mostTradeOffs && !slices.ContainsFunc(kept, matches) {
			kept = append(kept, b)
		}
	}
	return kept
}

// mostTradeOffs is the most that the API lists.
const mostTradeOffs = 256

func compare(m pathcomp.Metric, a, b *Branch) int {
	x, _ := a.Values.Get(m)
	y, _ := b.Values.Get(m)
	return m.Compare(x, y)
}
