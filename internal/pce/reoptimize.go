package pce

import (
	"net/netip"

	"github.com/regent-pce/regent/internal/reconcile"
)

// A Target is an intent, by its ID alone, or an LSP that a router configured.
type Target struct {
	Router netip.Addr
	Name   string
}

// Reoptimize has each target given its best path, whatever the gain.
func (c *Controller) Reoptimize(targets []Target) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, target := range targets {
		w := work{target.Router, target.Name}
		c.urged[w] = struct{}{}
		c.queue.add(w, spare)
	}
}

// TargetOf returns what stands for an LSP, or false if no replica holds it. One that does not
// say what makes a path good counts only if the operator has named it.
func TargetOf(world *reconcile.World, router *reconcile.Router, name string, named bool) (Target, bool) {
	view := router.View(name, world.Now)
	if !view.Delegated() {
		return Target{}, false
	}
	if claim, own := reconcile.Owner(world.State, router, view.LSP); own {
		return Target{Name: claim.Intent}, true
	}
	return Target{router.ID, name}, named || !reconcile.Vague(view.LSP)
}

func (l *loop) takeUrges(decisions []decision) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for i := range decisions {
		d := &decisions[i]
		if _, urged := l.urged[d.work]; urged {
			delete(l.urged, d.work)
			d.memory.Urged = true
		}
	}
}
