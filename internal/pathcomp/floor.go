package pathcomp

import "github.com/regent-pce/regent/internal/ted"

// Floors know how good a path could be at best in an engine's topology, and so in any
// that differs only by lacking some of its links. They are for one goroutine.
type Floors struct {
	engine  *Engine
	forests map[floorKey]*routing
}

type floorKey struct {
	table  *table
	metric Metric
}

// Floors returns them for the engine's topology.
func (e *Engine) Floors() *Floors { return &Floors{e, map[floorKey]*routing{}} }

// Gain returns no less than the [Gain] of any path over p, which must have its Objective,
// for a request without an algorithm, an objective function or exclusions.
func (f *Floors) Gain(p Path) float64 {
	e, m := f.engine, p.Objective
	value, known := p.Values.Get(m)
	if additive := m == IGP || m == TE || m == Hops || m == Delay || m == MinDelay || m == Jitter; !additive || !known || e.divided() {
		return 1
	}
	base, _ := e.plane(setupOf(p.Segments[0].Hop), 0)
	key := floorKey{base.table, m}
	if f.forests[key] == nil {
		f.forests[key] = newRouting(e.topo, base.table.of(m), forestBytes/16)
	}
	if least := f.forests[key].distance(e.topo, p.Segments[0].From, p.Segments[len(p.Segments)-1].To); least < value {
		return (value - least) / value
	}
	return 0
}

func (r *routing) distance(topo *ted.Snapshot, root, n ted.NodeID) float64 {
	t := r.tree(root)
	t.Lock()
	defer t.Unlock()
	return t.distance(&graph{topo: topo, weight: r.weight}, n, infinity)
}
