// Package pce is the running PCE. It owns the goroutines, and joins the desired
// state, the routers' sessions and the decisions of package reconcile.
//
//	  BGP-LS --.
//	store --> mirror --onChange--.                 .--> editor --> store
//	other replicas' sessions -----+--> queue --> loop --> other replicas --> routers
//	routers --> connection ------'                 '--> connection --> routers
//	                '--> requests, one goroutine for each connection --> routers
//
// A session's reader only writes to its table and marks work, so it never waits
// for a search or for etcd.
package pce

import (
	"context"
	"net/netip"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/time/rate"

	"github.com/regent-pce/regent/internal/cluster"
	"github.com/regent-pce/regent/internal/credential"
	"github.com/regent-pce/regent/internal/desired"
	"github.com/regent-pce/regent/internal/history"
	"github.com/regent-pce/regent/internal/metrics"
	"github.com/regent-pce/regent/internal/neighbor"
	"github.com/regent-pce/regent/internal/pathcomp"
	"github.com/regent-pce/regent/internal/reconcile"
	"github.com/regent-pce/regent/internal/ted/bgpls"
	"github.com/regent-pce/regent/internal/trace"
	"github.com/regent-pce/regent/internal/watch"
	"github.com/regent-pce/regent/pkg/store"
)

// Config describes a controller.
type Config struct {
	cluster.Config
	Tuning reconcile.Tuning
	// SyncStall is how long a router may report nothing before its sync has ended.
	SyncStall time.Duration
	// Keepalive is announced to routers, with a dead timer of four times that.
	Keepalive time.Duration
	// KeyDir holds the TCP-MD5 keys of routers and BGP peers.
	KeyDir string
	// TLS is for the routers whose Peers have it. It may be nil.
	TLS *credential.TLS
	// DistrustLoopback makes routers on loopback need a Peer, like any other.
	DistrustLoopback bool
	Limits           Limits
	// AssociationSource is the source of the groups that are made for intents.
	AssociationSource netip.Addr
}

// A Controller is one replica of the PCE.
type Controller struct {
	Config
	// Desired is the store's content, which the API reads and writes.
	Desired *desired.Mirror
	// Cluster is the replica's part among the others.
	Cluster *cluster.Node
	// Feeds are the replica's BGP-LS sessions.
	Feeds *bgpls.Collector
	// Neighbors are the PCEs of other ASes.
	Neighbors *neighbor.Set
	// Hubs tell of changes to what the API shows.
	Hubs    Hubs
	Metrics *metrics.Metrics
	Traces  trace.Hub
	History *history.Log

	queue      *queue
	sweeps     sweeps
	turns      chan struct{} // a slot for each session that is reading a burst
	editor     *editor
	books      *bookkeeper
	drains     *drainBooks
	departures *departures
	apart      reconcile.Groups
	blames     *rate.Limiter // of lines in the log
	searches   chan struct{} // a slot for each path request being searched for
	joins      chan struct{} // likewise for those that cross PCEs, which must not crowd out the rest
	joining    atomic.Int64  // those that wait for a slot
	loaded     chan struct{}
	refusals   *refusalLog
	// peersChanged wakes the keyring.
	peersChanged chan struct{}
	// sessionIDs numbers the sessions (RFC 5440 section 7.3).
	sessionIDs atomic.Uint32

	// current is state, for the sessions' readers, which must not wait for mu.
	current atomic.Pointer[desired.State]
	// routerIDs are the keys of routers in order, or nil since that changed.
	routerIDs atomic.Pointer[[]netip.Addr]

	mu       sync.RWMutex
	state    *desired.State
	engine   *pathcomp.Engine
	version  uint64
	standing cluster.Standing
	leader   string // the last that was known
	byID     map[uint64]*Session
	byKey    map[string]*Session
	groups   map[netip.Addr][]*Session // by router ID, with this replica's own first
	routers  map[netip.Addr]*reconcile.Router
	statuses statuses
	urged    map[work]struct{} // what the operator wants re-optimised

	barred      map[uint64]*Session            // other replicas' sessions that do not meet the terms
	peersNaming map[netip.Addr][]*desired.Peer // by the router ID of their node
}

// Hubs holds a hub for each kind of resource.
type Hubs struct {
	Intents  watch.Hub // by ID
	Peers    watch.Hub // by ID
	Policies watch.Hub // by ID
	BGPPeers watch.Hub // by ID
	Topology watch.Hub // by desired.LinkKey, or everything
	Sessions watch.Hub // by SessionKey
	LSPs     watch.Hub // by LSPKey
}

// New returns a controller that keeps its desired state in s.
func New(s *store.Store, cfg Config) *Controller {
	cfg.Limits = cfg.Limits.WithDefaults()
	c := &Controller{
		Config: cfg, Desired: desired.NewMirror(s, cfg.AssociationSource),
		queue: newQueue(), searches: make(chan struct{}, runtime.GOMAXPROCS(0)), loaded: make(chan struct{}),
		// Until the store is read there is no topology and no claim, so nothing is sent.
		state: desired.NewState(),
		byID:  map[uint64]*Session{}, byKey: map[string]*Session{},
		groups: map[netip.Addr][]*Session{}, routers: map[netip.Addr]*reconcile.Router{},
		History: history.NewLog(time.Now()), blames: rate.NewLimiter(10, 100),
		statuses: newStatuses(), urged: map[work]struct{}{},
		refusals: newRefusalLog(cfg.Logger), peersChanged: make(chan struct{}, 1),
		barred: map[uint64]*Session{}, peersNaming: map[netip.Addr][]*desired.Peer{},
	}
	c.drains, c.departures = newDrainBooks(), newDepartures()
	c.sweeps.announce, c.turns = map[netip.Addr]bool{}, make(chan struct{}, runtime.GOMAXPROCS(0))
	c.Metrics = metrics.New(c.levels)
	c.Desired.OnCommit = c.Metrics.Store.Commit
	c.editor, c.Cluster = newEditor(c), cluster.New(s, host{c}, cfg.Config)
	c.books, c.Feeds = newBookkeeper(c), c.newCollector()
	c.Neighbors, c.joins = c.newNeighbors(), make(chan struct{}, runtime.GOMAXPROCS(0))
	c.standing = c.Cluster.Standing()
	c.current.Store(c.state)
	return c
}

// Run follows the store and reconciles, until ctx ends or the store cannot be read.
func (c *Controller) Run(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return c.Desired.Run(ctx, c.onChange) })
	group.Go(func() error { return c.Feeds.Run(ctx) })
	group.Go(func() error { return c.Cluster.Run(ctx) })
	group.Go(func() error { return c.editor.run(ctx) })
	group.Go(func() error { return c.watchDepartures(ctx) })
	group.Go(func() error { return c.books.run(ctx) })
	group.Go(func() error { return newLoop(c).run(ctx) })
	return group.Wait()
}

// Loaded is closed once the store has been read.
func (c *Controller) Loaded() <-chan struct{} { return c.loaded }

func (c *Controller) isLoaded() bool {
	select {
	case <-c.loaded:
		return true
	default:
		return false
	}
}

// Settle waits until everything that has changed so far has been looked at, so
// that statuses reflect it. It does not wait for routers.
func (c *Controller) Settle(ctx context.Context) { c.queue.flush(ctx) }

// Behind reports whether so much is waiting that Settle would take long.
func (c *Controller) Behind() bool { return c.queue.promptLen() > 32*batchSize }

// World returns how things stand now.
func (c *Controller) World() *reconcile.World {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return &reconcile.World{
		Now: time.Now(), Tuning: c.Tuning, State: c.state, Engine: c.engine, Version: c.version, Router: c.Router, Routers: c.Routers,
		Ledger: &c.books.ledger, Groups: &c.apart, AssociationSource: c.AssociationSource,
		Replica: c.Name, Leader: c.standing.Leader, Role: roleOf(c.standing), RoleSince: c.standing.Since, Term: c.termLocked(),
	}
}

// onChange puts a new desired state into effect, and marks what it touches.
func (c *Controller) onChange(state *desired.State, changes desired.Changes) {
	c.mu.Lock()
	defer c.mu.Unlock()
	before := c.state
	c.state = state
	c.current.Store(state)
	if !c.isLoaded() {
		close(c.loaded)
	}
	if changes.Everything || len(changes.Peers) > 0 {
		c.Neighbors.SetPeers(state.Peers())
		select {
		case c.peersChanged <- struct{}{}:
		default:
		}
	}

	if state.RemovalsHeld() && state.Epoch() != before.Epoch() {
		c.Logger.Warn(`etcd has lost data; apply what is missing, run "pcectl adopt --all", and then "pcectl resume --removals"`, "epoch", state.Epoch())
	}
	topologyChanged := state.Topology() != before.Topology()
	if topologyChanged {
		c.version++
		c.queue.announce()
		switch topology := state.Topology(); {
		case topology == nil:
			c.engine = nil
		case c.engine == nil:
			c.engine = pathcomp.NewObserved(topology.Graph, c.Metrics.Paths.Search)
		default:
			c.engine = c.engine.Next(topology.Graph)
		}
	}
	if changes.Everything || changes.Topology || changes.Readdressed || len(changes.Peers) > 0 || state.RemovalsHeld() != before.RemovalsHeld() {
		c.reattach()
	}

	ids := changes.Intents
	if changes.Everything || changes.Holds {
		ids = c.everyIntent()
	}
	if changes.Everything || changes.Holds || len(changes.Policies) > 0 {
		c.markAllConfigured()
	}
	if changes.Everything || len(changes.Policies) > 0 {
		c.countPolicies(before, state)
	}
	c.markMandated(changes.Mandates)
	c.configureFeeds(changes)
	c.noteDrains(changes)
	for _, id := range ids {
		c.statuses.outdate(id, state, !changes.Everything)
		c.queue.add(intentWork(id), prompt)
	}
	c.announce(changes)
}

func (c *Controller) markMandated(mandates []*desired.Mandate) {
	marked := map[netip.Addr]bool{}
	for _, m := range mandates {
		if router := c.routers[m.Router]; router != nil && !marked[m.Router] {
			marked[m.Router] = true
			c.markRouter(router, prompt)
		}
	}
}

// everyIntent includes deleted intents that have left claims or a status.
func (c *Controller) everyIntent() []string {
	var ids []string
	for intent := range c.state.Intents("") {
		ids = append(ids, intent.ID)
	}
	for claim := range c.state.Claims() {
		if c.state.Intent(claim.Intent) == nil {
			ids = append(ids, claim.Intent)
		}
	}
	for id := range c.statuses.intents {
		if c.state.Intent(id) == nil {
			ids = append(ids, id)
		}
	}
	return ids
}

func (c *Controller) announce(changes desired.Changes) {
	if changes.Everything {
		c.Hubs.Intents.NotifyAll()
		c.Hubs.Peers.NotifyAll()
		c.Hubs.Policies.NotifyAll()
	}
	if changes.Everything || changes.Topology {
		c.Hubs.Topology.NotifyAll()
	}
	c.Hubs.Intents.Notify(changes.Intents...)
	c.Hubs.Peers.Notify(changes.Peers...)
	c.Hubs.Policies.Notify(changes.Policies...)
	for _, link := range changes.Links {
		c.Hubs.Topology.Notify(desired.LinkKey(link))
	}
}
