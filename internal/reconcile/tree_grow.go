package reconcile

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/pathcomp"
	"github.com/regent-pce/regent/internal/pathspec"
	"github.com/regent-pce/regent/internal/route"
	"github.com/regent-pce/regent/internal/ted"
)

// A grower works out how a tree gets from what its router has to what its spec asks.
type grower struct {
	*searcher
	lsp  subject
	tree pathcomp.TreeRequest // each leaf has its installed route
	// ends has one for each leaf. Those after the first named are not the spec's, but may be.
	ends  []pathspec.End
	named int
	// installed is what the router's routes do, and flaw is its first fault.
	installed pathcomp.Tree
	flaw      error
}

func (s *searcher) newGrower(request pathcomp.TreeRequest, ends []pathspec.End, lsp subject) *grower {
	g := &grower{searcher: s, lsp: lsp, tree: request, ends: ends, named: len(ends)}
	g.spare(g.mayBeNameless())
	// A replica that has lost the store may not know of the latest endpoints.
	if g.flaw != nil && g.Role == Leaderless {
		g.spare(func(netip.Addr) bool { return true })
	}
	return g
}

// mayBeNameless is for an endpoint whose name the topology has lost, with or without its node.
// Unless it is remembered which leaf that is, it may be any.
func (g *grower) mayBeNameless() func(leaf netip.Addr) bool {
	names, nameless := make(map[netip.Addr]string), make(map[string]bool)
	for _, b := range g.lsp.branches {
		names[b.Leaf] = g.memory.leafNames[b.Leaf]
	}
	for _, end := range g.ends {
		if end.Address.IsValid() {
			names[end.Address] = end.Name
		} else {
			nameless[end.Name] = true
		}
	}
	g.memory.leafNames = names
	return func(leaf netip.Addr) bool { return nameless[names[leaf]] || (names[leaf] == "" && len(nameless) > 0) }
}

// spare saves some installed leaves that are not the spec's from being pruned, and judges the routes of all.
func (g *grower) spare(wanted func(leaf netip.Addr) bool) {
	have := make(map[netip.Addr]bool)
	for _, end := range g.ends {
		have[end.Address] = true
	}
	for _, b := range g.lsp.branches {
		if have[b.Leaf] || !wanted(b.Leaf) {
			continue
		}
		node, known := g.Engine.Topology().NodeAt(b.Leaf)
		if !known {
			node = -1
		}
		g.ends, g.tree.Leaves = append(g.ends, pathspec.End{Address: b.Leaf}), append(g.tree.Leaves, pathcomp.Leaf{Node: node})
	}
	for i, end := range g.ends {
		g.tree.Leaves[i].Route, _ = g.lsp.branches.To(end.Address)
	}
	g.creditHeld()
	g.installed, g.flaw = g.check(g.tree.Leaves)
}

// creditHeld lets the tree keep the bandwidth that it has, on a link that others have overbooked.
func (g *grower) creditHeld() {
	wanted := g.lsp.spec.GetBandwidthBps()
	if wanted == 0 || wanted > g.lsp.bandwidth {
		return
	}
	held := make(map[ted.LinkID]bool)
	for _, share := range g.Engine.TreeShares(g.Engine.FollowTree(g.tree.From, g.tree.Leaves)) {
		_, crowded := g.sheet.Crowded([]pathcomp.Share{share}, wanted, 0, true)
		held[share.Link] = !crowded
	}
	g.tree.Free = func(link ted.LinkID) float64 {
		if held[link] {
			return max(g.sheet.Free(link), float64(wanted))
		}
		return g.sheet.Free(link)
	}
}

// check returns what some routes do, and their first fault. Having no route is none.
func (g *grower) check(leaves []pathcomp.Leaf) (pathcomp.Tree, error) {
	request := g.tree
	request.Leaves = leaves
	tree, _ := g.Engine.CheckTree(request)
	for i, b := range tree.Branches {
		if b.Err != nil && len(leaves[i].Route) > 0 {
			return tree, fmt.Errorf("for %s, %w", cmp.Or(g.ends[i].Name, g.ends[i].Address.String()), b.Err)
		}
	}
	if tree.Reached() == 0 {
		return tree, nil
	}
	return tree, g.Engine.CheckTotals(request, tree)
}

// carries reports whether a leaf's installed route can be followed, valid or not.
func (g *grower) carries(i int) bool { return g.installed.Branches[i].Values != pathcomp.Values{} }

func (g *grower) choose(afresh bool) choice {
	found, failure, drained := g.installed, error(nil), g.drainOnly()
	if afresh || g.flaw != nil || g.installed.Reached() < len(g.ends) {
		found, failure = g.search(afresh)
	}
	c := choice{tree: g.settle(found, failure), flaw: g.flaw, respecified: g.memory.unmet}
	if c.tree.Reached() == 0 {
		c.err = failure
	}
	for i, leaf := range g.tree.Leaves {
		c.broken = c.broken || len(leaf.Route) > 0 && !g.carries(i)
	}
	c.strayed = g.flaw != nil && !c.broken && !g.memory.respecified
	switch c.why = treeWhy(g.lsp.branches, c.tree.Routes); {
	case drained != nil:
		c.flaw, c.why, c.strayed = drained, drained.Error()+"; "+c.why, false
		if !afresh && sameLeaves(g.lsp.branches, c.tree.Routes) {
			c.pace = drained.pace
		}
	case g.flaw != nil:
		c.why = g.flaw.Error() + "; " + c.why
	case afresh && !g.memory.respecified:
		c.why, c.motive, c.optional = "the operator asked for the best tree; "+c.why, regentv1.Event_CAUSE_OPERATOR, true
	case afresh:
		c.why = "its spec changed; " + c.why
	}
	return c
}

// search returns the tree that serves the most and moves the least, or else the installed
// one, and why the first try had no tree. A bound on a total can stand in the way of new
// leaves, which then wait, or of a repair, for which valid routes may move.
func (g *grower) search(afresh bool) (_ pathcomp.Tree, failure error) {
	growing := slices.ContainsFunc(g.tree.Leaves, func(leaf pathcomp.Leaf) bool { return len(leaf.Route) == 0 })
	for _, try := range []struct{ due, keeping, adding bool }{
		{afresh, false, true},
		{!afresh || len(g.lsp.branches) > 0, true, true},
		{growing, true, false},
		{g.flaw != nil && !afresh, false, true},
		{g.flaw != nil && growing, false, false},
	} {
		if !try.due {
			continue
		}
		tree, err := g.compute(try.keeping, try.adding, failure)
		failure = cmp.Or(failure, err)
		if err == nil || !slices.ContainsFunc(tree.Branches, func(b pathcomp.Branch) bool { return b.Err == nil }) {
			return tree, failure
		}
	}
	tree := g.installed
	tree.Branches = slices.Clone(tree.Branches)
	for i := range tree.Branches {
		if b := &tree.Branches[i]; b.Err != nil {
			b.Err = failure
		}
	}
	return tree, failure
}

// compute may keep the valid routes, and leave out new leaves for a reason. A route that
// carries traffic and has no valid replacement stays, so the others must not merge into it.
func (g *grower) compute(keeping, adding bool, reason error) (tree pathcomp.Tree, err error) {
	request, reasons, pinned := g.tree, make([]error, len(g.ends)), false
	request.Leaves = slices.Clone(request.Leaves)
	for i := range request.Leaves {
		leaf := &request.Leaves[i]
		if leaf.Keep = keeping && g.installed.Branches[i].Err == nil; !adding && len(leaf.Route) == 0 {
			leaf.Node, reasons[i] = -1, reason
		}
		pinned = pinned || leaf.Keep
	}
	const mostRounds = 3 // settle makes a tree of what is left
	for round, again := 0, true; again && round < mostRounds; round++ {
		tree, err = g.Engine.ComputeTree(request)
		tree.Unproven = tree.Unproven || pinned
		var stuck, moved bool
		for i := range tree.Branches {
			b, leaf := &tree.Branches[i], &request.Leaves[i]
			if b.Err == nil {
				moved = moved || !route.Same(b.Route(), leaf.Route)
			} else if b.Err = cmp.Or(reasons[i], b.Err); g.carries(i) && !leaf.Keep {
				leaf.Keep, reasons[i], stuck, pinned = true, b.Err, true, true
			}
		}
		again = err == nil && stuck && moved
	}
	return tree, err
}

// settle gives each leaf its route in found, or else leaves it the one that it has.
func (g *grower) settle(found pathcomp.Tree, failure error) *Tree {
	leaves, stays := slices.Clone(g.tree.Leaves), g.grafter(found)
	var routes []route.Branch
	for i, end := range g.ends {
		_, had := g.lsp.branches.To(end.Address)
		switch b := found.Branches[i]; {
		case b.Err == nil:
			leaves[i].Route = b.Route()
		case had:
			leaves[i].Route = stays(leaves[i].Route)
		default:
			continue
		}
		routes = append(routes, route.Branch{Leaf: end.Address, Hops: leaves[i].Route})
	}
	checked, flaw := g.check(leaves)
	t := &Tree{Tree: checked, Ends: g.ends[:g.named], Routes: route.NewTree(routes)}
	t.Branches, t.Unproven = t.Branches[:g.named], t.Unproven && (found.Unproven || failure != nil)
	for i := range t.Branches {
		b := &t.Branches[i]
		t.fingerprint = 31*t.fingerprint + g.Engine.Fingerprint(b.Path)
		if b.Err == nil {
			continue
		}
		reason := cmp.Or(g.ends[i].Err, found.Branches[i].Err, b.Err)
		if len(leaves[i].Route) > 0 {
			reason = fmt.Errorf("%w; its installed route stays, although %w", reason, b.Err)
		}
		b.Err = reason
	}
	if t.shortfall = pathspec.Unserved(t.Tree, t.Ends); t.shortfall == "" && flaw != nil {
		t.shortfall = fmt.Sprintf("the installed tree stays, although %v, because %v", flaw, failure)
	}
	return t
}

// grafter returns what becomes of a route that has no replacement. It stays as it is, unless
// the tree now enters one of its nodes another way; it then follows the tree that far.
func (g *grower) grafter(found pathcomp.Tree) func([]route.Hop) []route.Hop {
	ways := make(map[ted.NodeID][]route.Hop) // nil for a node of a route that has not moved
	for i, b := range found.Branches {
		if b.Err != nil {
			continue
		}
		hops := b.Route()
		moved := !route.Same(hops, g.tree.Leaves[i].Route)
		for j, s := range b.Segments {
			if _, seen := ways[s.To]; !moved {
				ways[s.To] = nil
			} else if !seen {
				ways[s.To] = hops[:j+1]
			}
		}
	}
	return func(old []route.Hop) []route.Hop {
		for j, hop := range slices.Backward(old) {
			node, known := g.Engine.Topology().NodeAt(hop.Addr())
			if way, shared := ways[node]; known && shared {
				if way == nil {
					break
				}
				return slices.Concat(way, old[j+1:])
			}
		}
		return old
	}
}
