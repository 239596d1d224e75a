package pce

import (
	"iter"
	"net/netip"

	"github.com/regent-pce/regent/internal/history"
	"github.com/regent-pce/regent/internal/pathcomp"
	"github.com/regent-pce/regent/internal/reconcile"
)

// A file is what the loop keeps about one piece of work between decisions.
type file struct {
	// footprint is the last plan's, and version that of the topology that it was made in.
	footprint pathcomp.Footprint
	version   uint32       // its low half, which leaves room for violating
	violating bool         // the plan found a path outside its bounds, or broken
	mark      history.Mark // of a router's own LSP
	// gist is all the memory of most such LSPs, and then there is no annex.
	gist  reconcile.Gist
	annex *annex
}

type annex struct {
	memory reconcile.Memory
	trail  history.Trail // of an intent
}

// open gives a decision its file, which may be nil, and memory to work in.
func (d *decision) open(f *file) {
	if d.file = f; f == nil {
		d.file = new(file)
	}
	if d.annex = d.file.annex; d.annex == nil {
		d.annex, d.unfiled.memory = &d.unfiled, d.gist.Memory()
	}
}

// close puts in the file what a decision has to remember, in as little room as that takes.
func (d *decision) close(version uint64) {
	f := d.file
	f.footprint, f.version, f.violating = d.plan.Footprint, uint32(version), d.plan.Violation != 0
	if !d.work.isIntent() {
		if gist, whole := d.memory.Gist(); whole {
			f.gist, f.annex = gist, nil
			return
		}
	}
	if f.annex == nil {
		f.annex = new(d.unfiled)
	}
}

// files are kept by the two parts of a work.
type files map[netip.Addr]map[string]*file

func (all files) get(w work) *file { return all[w.router][w.name] }

func (all files) put(w work, f *file) {
	if all[w.router] == nil {
		all[w.router] = map[string]*file{}
	}
	all[w.router][w.name] = f
}

func (all files) drop(w work) {
	if delete(all[w.router], w.name); len(all[w.router]) == 0 {
		delete(all, w.router)
	}
}

// each may go on while files come and go.
func (all files) each() iter.Seq2[work, *file] {
	return func(yield func(work, *file) bool) {
		for router, byName := range all {
			for name, f := range byName {
				if !yield(work{router, name}, f) {
					return
				}
			}
		}
	}
}
