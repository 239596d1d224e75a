package pathcomp

import (
	"slices"

	"github.com/regent-pce/regent/internal/ted"
)

// drains keeps a path off what is drained. A drained node may be reached but not left,
// unless the path starts there. That also keeps a leaf from being a tree's transit node.
type drains struct {
	heeded bool
	start  ted.NodeID
}

func drainsOf(topo *ted.Snapshot, r *Request) drains {
	return drains{heeded: topo.HasDrains() && !r.DespiteDrains, start: r.From}
}

func (d drains) bar(topo *ted.Snapshot, id ted.LinkID) bool {
	return d.heeded && (topo.Link(id).Drained || topo.LeavesDrainedNode(id, d.start))
}

// drainNames names what is drained, and a link only once for its two directions.
func drainNames(topo *ted.Snapshot) (names []string) {
	for _, n := range topo.DrainedNodes() {
		names = append(names, "node "+topo.Node(n).Name)
	}
	for _, id := range topo.Drained() {
		if back, ok := topo.Reverse(id); !ok || id < back || !topo.Link(back).Drained {
			names = append(names, "link "+topo.LinkName(id))
		}
	}
	return names
}

// DrainedOn returns the links of a path's branches that are drained, or that leave a
// drained node other than its headend.
func (e *Engine) DrainedOn(p Path) (links []ted.LinkID) {
	if !e.topo.HasDrains() || len(p.Segments) == 0 {
		return nil
	}
	w, d := e.walker(), drains{heeded: true, start: p.Segments[0].From}
	defer w.release()
	for _, segments := range p.lists() {
		for i := 0; i < len(segments) && w.walk(&segments[i]); i++ {
			for _, id := range w.links {
				if d.bar(e.topo, id) && !slices.Contains(links, id) {
					links = append(links, id)
				}
			}
		}
	}
	return links
}
