package main

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// paceCollector has the garbage collector choose its next goal after each cycle, by [headroom].
func paceCollector() {
	type sentinel struct{ _ *int } // without a pointer it could share its allocation, and never be collected
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/stack:bytes"}, {Name: "/gc/scan/globals:bytes"}}
	metrics.Read(samples)
	var marked uint64
	for _, sample := range samples {
		marked += sample.Value.Uint64()
	}
	marked = max(marked, 1)
	debug.SetGCPercent(int(100 * headroom(marked) / marked))
	runtime.AddCleanup(new(sentinel), func(struct{}) { paceCollector() }, struct{}{})
}

// headroom returns how far the heap may grow beyond what is live. Go's default is as much again,
// and holds for a heap of middle size. A small one would be collected all through a sync, and
// a large one would double what the machine needs.
func headroom(live uint64) uint64 {
	const small, large = 128 << 20, 768 << 20
	usual := max(min(4*live, small), live)
	return max(min(usual, large-min(live, large)), live/4)
}
