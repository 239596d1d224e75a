package pce

import (
	"iter"

	"github.com/regent-pce/regent/internal/lspdb"
	"github.com/regent-pce/regent/internal/reconcile"
)

// markRouter queues all the work that depends on a router.
func (c *Controller) markRouter(router *reconcile.Router, in lane) {
	// What exists is booked before what is new looks for room.
	c.markConfigured(router, router.Notable(), in)
	c.markIntentsAt(router, in)
	c.announceLSPs(router)
}

// markNewRouter is markRouter for the end of a router's only sync. It leaves to a sweep the
// delegated LSPs that bear on no others, so that a change need not wait behind a million.
func (c *Controller) markNewRouter(router *reconcile.Router) {
	c.sweeps.add(router.ID, true)
	c.markConfigured(router, router.Contending(), prompt)
	c.markIntentsAt(router, prompt)
}

func (c *Controller) markIntentsAt(router *reconcile.Router, in lane) {
	state := c.current.Load()
	for claim := range state.ClaimsAt(router.ID) {
		c.queue.add(intentWork(claim.Intent), in)
	}
	for intent := range state.IntentsAt(router.ID) {
		c.queue.add(intentWork(intent.ID), in)
	}
}

func (c *Controller) announceLSPs(router *reconcile.Router) {
	if c.Hubs.LSPs.Watched() {
		for _, name := range router.Names() {
			c.Hubs.LSPs.Notify(LSPKey(router.ID, name))
		}
	}
}

// markAllConfigured is markConfigured for every router. The caller holds mu.
func (c *Controller) markAllConfigured() {
	for _, router := range c.routers {
		c.markConfigured(router, router.Notable(), prompt)
	}
}

// markConfigured queues the router's own LSPs among some, and those that Regent has held or is to ask for.
func (c *Controller) markConfigured(router *reconcile.Router, lsps iter.Seq[*lspdb.LSP], in lane) {
	c.queue.add(work{router: router.ID}, in)
	c.markOwnLSPs(router, lsps, in)
	for m := range c.current.Load().MandatesAt(router.ID) {
		names := []string{m.Name}
		if m.Name == "" {
			names = router.Names()
		}
		for _, name := range names {
			c.queue.add(work{router.ID, name}, in)
		}
	}
}

func (c *Controller) markOwnLSPs(router *reconcile.Router, lsps iter.Seq[*lspdb.LSP], in lane) {
	state := c.current.Load()
	for lsp := range lsps {
		if _, created := reconcile.Owner(state, router, lsp); !created {
			c.queue.add(work{router.ID, lsp.Name}, in)
		}
	}
}

// markEverything queues every intent and every router's own LSPs. The caller holds mu.
func (c *Controller) markEverything() {
	c.markAllConfigured()
	for _, id := range c.everyIntent() {
		c.queue.add(intentWork(id), prompt)
	}
}
