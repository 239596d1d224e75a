// Package whatif predicts what a change would do. It copies what the controller knows, makes the
// change in the copy, and has package reconcile decide until nothing is left to do. The copy's
// routers do as they are told, and its clock skips every wait. It has no I/O.
package whatif

import (
	"context"
	"errors"
	"runtime"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/desired"
	"github.com/regent-pce/regent/internal/reconcile"
)

// A copy of a large network takes much memory, and a ranking keeps one for long.
const (
	maxCopies   = 4
	maxRankings = 2
)

// Why a prediction may be refused.
var (
	ErrNoTopology = errors.New("there is no topology: import one first")
	ErrBusy       = errors.New("too many rankings of failures are running; try again when one has ended")
)

// A Source is the real network, which is only ever read.
type Source struct {
	World func() *reconcile.World
	// Status returns the last that an intent had, or nil.
	Status func(id string) *reconcile.Status
}

// A Scenario is a set of changes.
type Scenario struct {
	*regentv1.Scenario
	// Edit makes those that the API can also make for real: to links' attributes, intents and policies. It may be nil.
	Edit func(*desired.Tx) error
}

// A Predictor answers questions, in no more than half the processors, so that reconciling has the rest.
type Predictor struct {
	source                  Source
	cores, copies, rankings slots
}

// New returns a predictor for a network.
func New(source Source) *Predictor {
	return &Predictor{
		source: source, cores: make(slots, max(1, runtime.GOMAXPROCS(0)/2)),
		copies: make(slots, maxCopies), rankings: make(slots, maxRankings),
	}
}

type slots chan struct{}

// with runs f once there is a slot for it.
func (s slots) with(ctx context.Context, f func() error) error {
	select {
	case s <- struct{}{}:
		defer func() { <-s }()
		return f()
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Limits say how much of a report to list. Zero stands for the default.
type Limits struct{ Impacts, LinkLoads int32 }

// WhatIf reports what a scenario would do. A fault in that is an invalid.Fields.
func (p *Predictor) WhatIf(ctx context.Context, scenario Scenario, limits Limits) (response *regentv1.WhatIfResponse, err error) {
	err = p.copies.with(ctx, func() error {
		return p.cores.with(ctx, func() error {
			before, after, err := p.rehearse(ctx, scenario, false)
			if err == nil {
				response = compare(before, after).report(limits)
			}
			return err
		})
	})
	return response, err
}

// rehearse returns a copy of the network as it is, and one that has been through a scenario. Only with lasting is that fit to be a baseline.
func (p *Predictor) rehearse(ctx context.Context, scenario Scenario, lasting bool) (before *baseline, after *network, err error) {
	world := p.source.World()
	if world.Engine == nil {
		return nil, nil, ErrNoTopology
	}
	// A mistake is found before the time is spent on a copy.
	if _, err := scenario.apply(world.State, world.Now); err != nil {
		return nil, nil, err
	}
	now, err := copyNetwork(ctx, world, p.source.Status)
	if err != nil {
		return nil, nil, err
	}
	if before, err = now.asBaseline(ctx); err != nil {
		return nil, nil, err
	}
	after, err = before.after(ctx, scenario, lasting)
	return before, after, err
}
