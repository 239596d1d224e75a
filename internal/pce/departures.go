package pce

import (
	"context"
	"maps"
	"net/netip"
	"slices"
	"sync"

	"github.com/regent-pce/regent/internal/drain"
	"github.com/regent-pce/regent/internal/reconcile"
)

// departures remember where the own LSPs of routers led when those went away, since they most
// likely still forward, and a drain may come later. Only nodes of the topology are kept, which bounds them.
type departures struct {
	left chan struct{} // wakes watchDepartures
	// filing is held while routers go from leaving to gone, so that a reader misses none.
	filing sync.Mutex

	mu      sync.Mutex
	leaving map[netip.Addr]*reconcile.Router
	gone    map[netip.Addr][]drain.Sighting
}

func newDepartures() *departures {
	return &departures{left: make(chan struct{}, 1), leaving: map[netip.Addr]*reconcile.Router{}, gone: map[netip.Addr][]drain.Sighting{}}
}

// noteDeparture is told of a router as it was before its sessions changed. The caller holds mu.
func (c *Controller) noteDeparture(was *reconcile.Router) {
	if was.Away() != "" || was.Node == "" || c.routers[was.ID].Away() == "" {
		return
	}
	d := c.departures
	d.mu.Lock()
	defer d.mu.Unlock()
	d.leaving[was.ID] = was
	select {
	case d.left <- struct{}{}:
	default:
	}
}

// forget is for a router that has reported its LSPs again.
func (d *departures) forget(id netip.Addr) {
	d.mu.Lock()
	defer d.mu.Unlock()
	delete(d.gone, id)
}

// watchDepartures lets go of the tables of routers that have left.
func (c *Controller) watchDepartures(ctx context.Context) error {
	for {
		select {
		case <-c.departures.left:
			c.fileDepartures()
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (c *Controller) fileDepartures() {
	d := c.departures
	d.filing.Lock()
	defer d.filing.Unlock()
	d.mu.Lock()
	leaving := d.leaving
	d.leaving = map[netip.Addr]*reconcile.Router{}
	d.mu.Unlock()
	if len(leaving) == 0 {
		return
	}

	world := c.World()
	found := make(map[netip.Addr][]drain.Sighting, len(leaving))
	for id, router := range leaving {
		found[id] = drain.LeftBehind(world.State, router, world.Now)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	maps.Copy(d.gone, found)
	maps.DeleteFunc(d.gone, func(_ netip.Addr, sightings []drain.Sighting) bool {
		return len(sightings) == 0 || hasLeftTopology(world, sightings[0].Headend)
	})
}

func hasLeftTopology(world *reconcile.World, node string) bool {
	if world.Engine == nil {
		return false
	}
	_, err := world.Engine.Topology().Find(node)
	return err != nil
}

// Departed returns the own LSPs of the routers that have left.
func (r drainRecords) Departed() []drain.Sighting {
	r.fileDepartures()
	d := r.departures
	d.mu.Lock()
	defer d.mu.Unlock()
	return slices.Concat(slices.Collect(maps.Values(d.gone))...)
}
