package pce

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/regent-pce/regent/internal/cluster"
	"github.com/regent-pce/regent/internal/desired"
	"github.com/regent-pce/regent/pkg/store"
)

// editsPerWrite keeps one write to ten etcd transactions, so that writes from the API get their
// turn in between. Within a write, each is read back while the next is being committed.
const editsPerWrite = 980

// An editor stores the edits that the leader's loop decides on, so that the loop never
// waits for etcd. It keeps only the latest decision for each work, and only those of one term.
type editor struct {
	controller *Controller
	ready      chan struct{}

	mu      sync.Mutex
	term    store.Term
	pending map[work][]desired.Edit
	// line has each key of pending once, oldest first, since neighbours in time are often neighbours in the store.
	line []work
}

func newEditor(c *Controller) *editor {
	return &editor{controller: c, ready: make(chan struct{}, 1), pending: map[work][]desired.Edit{}}
}

func (e *editor) set(w work, term store.Term, edits []desired.Edit) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if term != e.term {
		e.term = term
		e.pending, e.line = map[work][]desired.Edit{}, nil
	}
	if _, waiting := e.pending[w]; !waiting && len(edits) == 0 {
		return
	} else if !waiting {
		e.line = append(e.line, w)
	}
	e.pending[w] = edits
	select {
	case e.ready <- struct{}{}:
	default:
	}
}

func (e *editor) take() (works []work, edits []desired.Edit, term store.Term) {
	e.mu.Lock()
	defer e.mu.Unlock()
	for ; len(e.line) > 0 && len(edits) < editsPerWrite; e.line = e.line[1:] {
		w := e.line[0]
		if pending := e.pending[w]; len(pending) > 0 {
			works, edits = append(works, w), append(edits, pending...)
		}
		delete(e.pending, w)
	}
	return works, edits, e.term
}

func (e *editor) run(ctx context.Context) error {
	c := e.controller
	for ctx.Err() == nil {
		works, edits, term := e.take()
		if len(works) == 0 {
			select {
			case <-e.ready:
			case <-ctx.Done():
			}
			continue
		}
		// On success the new state marks the work. An edit that does nothing has been
		// overtaken by one that did. A new term looks at everything again.
		err := c.Desired.UpdateAsLeader(ctx, cluster.Guard(term), func(tx *desired.Tx) error {
			for _, edit := range edits {
				if err := edit.Apply(tx); err != nil {
					return err
				}
			}
			return nil
		})
		if err == nil || errors.Is(err, store.ErrDeposed) || ctx.Err() != nil {
			continue
		}
		c.Logger.Warn("cannot record which LSPs are Regent's; new ones wait", "error", err)
		select {
		case <-time.After(c.Tuning.RetryMin):
		case <-ctx.Done():
		}
		for _, w := range works {
			c.queue.add(w, prompt)
		}
	}
	return ctx.Err()
}
