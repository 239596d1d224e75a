package whatif

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/desired"
	"github.com/regent-pce/regent/internal/invalid"
	"github.com/regent-pce/regent/internal/pathspec"
	"github.com/regent-pce/regent/internal/ted"
)

// A change is a scenario made in a copy of the store.
type change struct {
	tx *desired.Tx
	// failed and drained are the links that it names, in order, whether or not they were so before.
	failed, drained []ted.LinkID
	drainedNodes    []ted.NodeID
	failedRouters   []netip.Addr
}

// A resolver finds what a scenario names, and gathers the faults.
type resolver struct {
	graph  *ted.Snapshot
	faults invalid.Fields
}

// links returns both directions of each, as far as they exist.
func (r *resolver) links(field string, ids []*regentv1.LinkId) (links []ted.LinkID) {
	for i, id := range ids {
		a, b := r.nameOf(id.GetFromNode()), r.nameOf(id.GetToNode())
		link, err := r.graph.FindLink(a, b, id.GetIndex())
		if err != nil {
			if back, absent := r.graph.FindLink(b, a, id.GetIndex()); absent == nil {
				link, err = back, nil
			}
		}
		if r.faults.Merge(invalid.Index(field, i), err); err == nil {
			links = append(links, r.graph.BothWays(link)...)
		}
	}
	return asSet(links)
}

func (r *resolver) nameOf(nameOrAddress string) string {
	if node, err := r.graph.Find(nameOrAddress); err == nil {
		return r.graph.Node(node).Name
	}
	return nameOrAddress
}

// asSet sorts links in place, and leaves each once.
func asSet(links []ted.LinkID) []ted.LinkID {
	slices.Sort(links)
	return slices.Compact(links)
}

func (r *resolver) nodes(field string, names []string) (nodes []ted.NodeID) {
	for i, name := range names {
		node, err := r.graph.Find(name)
		if r.faults.Merge(invalid.Index(field, i), err); err == nil {
			nodes = append(nodes, node)
		}
	}
	return nodes
}

func (r *resolver) linksInGroups(field string, groups []uint32) (links []ted.LinkID) {
	if len(groups) == 0 {
		return nil
	}
	members := linksBySRLG(r.graph)
	for i, group := range groups {
		if len(members[group]) == 0 {
			r.faults.Add(invalid.Index(field, i), "no link is in the shared risk link group %d", group)
		}
		for _, link := range members[group] {
			links = append(links, r.graph.BothWays(link)...)
		}
	}
	return links
}

// linksBySRLG counts a link in a group whichever application is told so: a cut fibre does not ask.
func linksBySRLG(graph *ted.Snapshot) map[uint32][]ted.LinkID {
	members := map[uint32][]ted.LinkID{}
	for id := range ted.LinkID(graph.NumLinks()) {
		link := graph.Link(id)
		groups := slices.Concat(link.SRLGs, link.For(ted.RSVPTE).SRLGs, link.For(ted.SRPolicy).SRLGs, link.For(ted.FlexAlgo).SRLGs)
		slices.Sort(groups)
		for _, group := range slices.Compact(groups) {
			members[group] = append(members[group], id)
		}
	}
	return members
}

// apply leaves state as it is.
func (s Scenario) apply(state *desired.State, now time.Time) (c change, err error) {
	if c.tx = state.Begin(now); s.Edit != nil {
		if err := s.Edit(c.tx); err != nil {
			return c, err
		}
	}
	r := &resolver{graph: c.tx.State().Topology().Graph}
	c.failed = slices.Concat(r.links("failed_links", s.GetFailedLinks()), r.linksInGroups("failed_srlgs", s.GetFailedSrlgs()))
	for _, node := range r.nodes("failed_nodes", s.GetFailedNodes()) {
		c.failedRouters = append(c.failedRouters, r.graph.Node(node).RouterID)
		for _, arc := range slices.Concat(r.graph.Out(node), r.graph.In(node)) {
			c.failed = append(c.failed, arc.Link)
		}
	}
	c.failed = asSet(c.failed)
	c.drained, c.drainedNodes = r.links("drained_links", s.GetDrainedLinks()), r.nodes("drained_nodes", s.GetDrainedNodes())
	undrained, undrainedNodes := r.links("undrained_links", s.GetUndrainedLinks()), r.nodes("undrained_nodes", s.GetUndrainedNodes())
	if err := r.faults.Err(); err != nil {
		return c, err
	}

	err = cmp.Or(
		undrain(c.tx, undrained, undrainedNodes),
		drain(c.tx, c.drained, c.drainedNodes),
		override(c.tx, c.failed, "down", func(l *regentv1.Link) { l.Down = true }),
	)
	for _, edit := range s.GetLinkChanges() {
		if id := edit.GetLink().GetId(); edit.GetLink().GetDrained() || edit.GetLink().GetDown() {
			link, _ := r.graph.FindLink(id.GetFromNode(), id.GetToNode(), id.GetIndex()) // Edit has found it
			c.noteEdited(link)
		}
	}
	return c, err
}

// noteEdited counts a link among the failed or drained, if an edit has made it so.
func (c *change) noteEdited(id ted.LinkID) {
	link := c.tx.State().Topology().Graph.Link(id)
	if link.Down {
		c.failed = asSet(append(c.failed, id))
	}
	if link.Drained {
		c.drained = asSet(append(c.drained, id))
	}
}

// override sets one field of some links, as UpdateLinks would.
func override(tx *desired.Tx, ids []ted.LinkID, field string, set func(*regentv1.Link)) error {
	for some := range slices.Chunk(ids, desired.MaxLinkChanges) {
		changes := make([]desired.LinkChange, len(some))
		for i, id := range some {
			changes[i] = desired.LinkChange{Link: proto.CloneOf(tx.State().Topology().Resource.GetLinks()[id]), Fields: []string{field}}
			set(changes[i].Link)
		}
		if err := tx.OverrideLinks(changes, ""); err != nil {
			return err
		}
	}
	return nil
}

func drain(tx *desired.Tx, links []ted.LinkID, nodes []ted.NodeID) error {
	graph := tx.State().Topology().Graph
	var specs []*regentv1.DrainSpec
	for _, link := range links {
		if !graph.Link(link).Drained {
			specs = append(specs, &regentv1.DrainSpec{Link: pathspec.LinkID(graph, link)})
		}
	}
	for _, node := range nodes {
		if !slices.Contains(graph.DrainedNodes(), node) {
			specs = append(specs, &regentv1.DrainSpec{Node: graph.Node(node).Name})
		}
	}
	for _, spec := range specs {
		if _, err := tx.PutDrain(desired.DrainID(spec), &regentv1.Drain{Spec: spec}); err != nil {
			return err
		}
	}
	return nil
}

func undrain(tx *desired.Tx, links []ted.LinkID, nodes []ted.NodeID) error {
	if len(links)+len(nodes) == 0 {
		return nil
	}
	graph := tx.State().Topology().Graph
	for _, d := range slices.Collect(tx.State().Drains("")) {
		if itsLinks, itsNodes, _ := d.Locate(graph); overlap(itsLinks, links) || overlap(itsNodes, nodes) {
			if err := tx.DeleteDrain(d.ID, ""); err != nil {
				return err
			}
		}
	}
	return override(tx, links, "drained", func(l *regentv1.Link) { l.Drained = false })
}

func overlap[T comparable](a, b []T) bool {
	return slices.ContainsFunc(a, func(x T) bool { return slices.Contains(b, x) })
}

// evacuated returns the links that paths are to leave.
func (c *change) evacuated() []ted.LinkID {
	links := slices.Clone(c.drained)
	for _, node := range c.drainedNodes {
		graph := c.tx.State().Topology().Graph
		for _, arc := range slices.Concat(graph.Out(node), graph.In(node)) {
			links = append(links, arc.Link)
		}
	}
	return links
}
