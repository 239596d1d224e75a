package pathcomp

import "github.com/regent-pce/regent/internal/ted"

// A Search is a kind of question that takes searching.
type Search uint8

// The kinds of search. One for DisjointPaths includes searches for OnePath.
const (
	OnePath Search = iota
	DisjointPaths
	OneTree
)

// An Observer is called as a search begins, and what it returns as the search ends. It must be
// safe for concurrent use.
type Observer func(Search) (done func(error))

// NewObserved is New for an engine that tells observer of its searches, as do those that follow it.
func NewObserved(topo *ted.Snapshot, observer Observer) *Engine {
	e := New(topo)
	e.observer = observer
	return e
}

// Unobserved returns e without its observer, for searches that are only trials.
func (e *Engine) Unobserved() *Engine {
	quiet := *e
	quiet.observer = unobserved
	return &quiet
}

func unobserved(Search) func(error) { return func(error) {} }
