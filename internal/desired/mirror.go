package desired

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/pkg/store"
)

const (
	// readPatience is how long a read waits for etcd before it settles for memory.
	readPatience = time.Second
	// probeInterval is how often etcd's health is checked when nobody is asking.
	probeInterval = time.Second
)

// A Mirror follows the store and writes to it.
type Mirror struct {
	// OnCommit is told of each transaction, and of each write that an outage turns away. It may be replaced until Run.
	OnCommit func(took time.Duration, err error)

	store   *store.Store
	source  netip.Addr
	updates chan *update
	stopped chan struct{}
	stale   atomic.Bool
	deposed store.Term // the last that etcd refused; only the commit loop uses it

	// advancing is held from reading the current state until its successor is published.
	advancing sync.Mutex
	onChange  func(*State, Changes)

	mu      sync.Mutex
	state   *State        // nil until the store has been read
	changed chan struct{} // closed and replaced with each new state
}

// NewMirror returns a mirror of s, which does nothing until it is run. The groups
// that it makes for intents have the given source, or else the default.
func NewMirror(s *store.Store, associationSource netip.Addr) *Mirror {
	return &Mirror{
		OnCommit: func(time.Duration, error) {},
		store:    s, source: cmp.Or(associationSource, DefaultAssociationSource),
		updates: make(chan *update), stopped: make(chan struct{}), changed: make(chan struct{}),
	}
}

// Run follows the store until ctx ends or a record cannot be read. It gives each
// new state to onChange, one at a time, before any reader or writer sees it.
func (m *Mirror) Run(ctx context.Context, onChange func(*State, Changes)) error {
	defer close(m.stopped)
	m.onChange = onChange
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return m.follow(ctx) })
	group.Go(func() error { return m.commitLoop(ctx) })
	group.Go(func() error { return m.probeLoop(ctx) })
	return group.Wait()
}

func (m *Mirror) follow(ctx context.Context) error {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	err := m.store.Follow(ctx, func(update store.Update) {
		if ctx.Err() != nil {
			return
		}
		m.advancing.Lock()
		defer m.advancing.Unlock()
		before, state := m.State(), NewState()
		if update.Reset {
			state.epoch, state.source, state.learned = update.Epoch, m.source, cmp.Or(before, state).learned
		} else {
			state = before.fork()
		}
		changes, err := state.load(update.Records)
		if err != nil {
			fail(err)
			return
		}
		changes.Everything = update.Reset
		m.publish(state, changes)
	})
	return cmp.Or(context.Cause(ctx), err)
}

// Learn puts into effect the topology that BGP-LS gave, or its absence. It needs no etcd.
func (m *Mirror) Learn(topology *regentv1.Topology) (err error) {
	m.advancing.Lock()
	defer m.advancing.Unlock()
	if m.State() == nil {
		return errNotRead
	}
	state := m.State().fork()
	if state.learned, err = newLesson(topology, time.Now()); err != nil {
		return err
	}
	var changes Changes
	if state.Learns() {
		if err := state.compose(&changes); err != nil {
			return err
		}
		if err := state.markDrains(&changes); err != nil {
			return err
		}
	}
	m.publish(state, changes)
	return nil
}

func (m *Mirror) publish(state *State, changes Changes) {
	m.onChange(state, changes)
	m.mu.Lock()
	defer m.mu.Unlock()
	m.state = state
	close(m.changed)
	m.changed = make(chan struct{})
}

func (m *Mirror) probeLoop(ctx context.Context) error {
	ticker := time.NewTicker(probeInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			_, err := m.store.Revision(ctx, serialKey)
			m.stale.Store(err != nil)
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// State returns the latest state seen, or nil if the store has not been read yet.
func (m *Mirror) State() *State {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.state
}

// Stale reports whether etcd failed to answer when last asked.
func (m *Mirror) Stale() bool { return m.stale.Load() }

// Read returns a state that holds every write acknowledged before the call, by
// any replica. Without etcd it returns the latest one seen, marked stale.
func (m *Mirror) Read(ctx context.Context) (state *State, stale bool, err error) {
	if !m.Stale() {
		ctx, cancel := context.WithTimeout(ctx, readPatience)
		defer cancel()
		if state, err := m.CatchUp(ctx); err == nil {
			return state, false, nil
		}
	}
	if state = m.State(); state == nil {
		return nil, true, errNotRead
	}
	return state, true, nil
}

// CatchUp is Read without the fallback.
func (m *Mirror) CatchUp(ctx context.Context) (*State, error) {
	serial, err := m.store.Revision(ctx, serialKey)
	if err != nil {
		return nil, err
	}
	return m.await(ctx, func(s *State) bool { return s.serial >= serial })
}

// await returns the first state that satisfies reached.
func (m *Mirror) await(ctx context.Context, reached func(*State) bool) (*State, error) {
	for {
		m.mu.Lock()
		state, changed := m.state, m.changed
		m.mu.Unlock()
		if state != nil && reached(state) {
			return state, nil
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return nil, fmt.Errorf("%w: this replica has not caught up with it", store.ErrUnavailable)
		}
	}
}
