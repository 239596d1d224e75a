package reconcile

import (
	"errors"
	"fmt"

	"github.com/regent-pce/regent/internal/desired"
	"github.com/regent-pce/regent/internal/lspdb"
)

// usualNames is how many of an intent's names are searched for an LSP whose claim was
// lost. Names are reused, so it takes that many changes of route at once to get past them.
const usualNames = 8

// ErrNothingToAdopt means that no LSP is left to go with an intent.
var ErrNothingToAdopt = errors.New("its router has no LSP to adopt under its name")

// An Adoption makes an LSP on an intent's router the intent's own.
type Adoption struct {
	// Name is the LSP's, unless Err is [ErrNothingToAdopt].
	Name string
	// Change is zero if it is the intent's already.
	Change desired.ClaimChange
	Err    error
}

// Adoptions returns that of an intent's working LSP, and those of any others that there are.
func Adoptions(w *World, intent *desired.Intent) (adoptions []Adoption) {
	for _, slot := range slotsOf(intent.Resource.GetSpec()) {
		var a Adoption
		if a.Name, a.Change, a.Err = w.adoptable(intent, slot); slot == "" || !errors.Is(a.Err, ErrNothingToAdopt) {
			adoptions = append(adoptions, a)
		}
	}
	return adoptions
}

func (w *World) adoptable(intent *desired.Intent, slot string) (name string, change desired.ClaimChange, err error) {
	router := w.Router(intent.Route.Router)
	if router.Away() != "" {
		return "", change, fmt.Errorf("%w, as far as is known: %s", ErrNothingToAdopt, router.Away())
	}
	for claim := range w.State.ClaimsOf(intent.ID) {
		if lsp := router.View(claim.Name, w.Now).LSP; lsp != nil && claim.Serves(intent) && claim.Slot == slot && Fits(claim, router, lsp) {
			return claim.Name, change, nil
		}
	}
	if lsp := w.stray(router, intent, slot); lsp != nil {
		change.Old, _ = w.State.Claim(router.ID, lsp.Name)
		change.New = w.claimFor(intent, slot, lsp.Name)
		return lsp.Name, change, nil
	}
	view := router.View(nthName(intent.ID, slot, 1), w.Now)
	if view.LSP == nil {
		return "", change, ErrNothingToAdopt
	}
	switch _, own := Owner(w.State, router, view.LSP); {
	case own:
		return "", change, ErrNothingToAdopt
	case view.Ambiguous:
		err = errors.New("the router has several LSPs of this name")
	case !view.LSP.Initiated:
		err = errors.New("the router configured the LSP itself")
	default:
		err = errors.New("the LSP has another endpoint, colour or setup type than the intent")
	}
	return view.LSP.Name, change, err
}

// stray returns an LSP that looks like the intent's in everything but a claim, or nil.
func (w *World) stray(router *Router, intent *desired.Intent, slot string) *lspdb.LSP {
	for n := 1; n <= usualNames; n++ {
		view := router.View(nthName(intent.ID, slot, n), w.Now)
		if view.LSP == nil || view.Ambiguous || !Fits(w.claimFor(intent, slot, view.LSP.Name), router, view.LSP) {
			continue
		}
		if _, own := Owner(w.State, router, view.LSP); !own {
			return view.LSP
		}
	}
	return nil
}
