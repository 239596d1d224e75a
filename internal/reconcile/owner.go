package reconcile

import (
	"cmp"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/desired"
	"github.com/regent-pce/regent/internal/dialect"
	"github.com/regent-pce/regent/internal/lspdb"
)

// Owner returns the claim under which Regent created an LSP, if it did.
func Owner(state *desired.State, router *Router, lsp *lspdb.LSP) (desired.Claim, bool) {
	claim, claimed := state.Claim(router.ID, lsp.Name)
	return claim, claimed && Fits(claim, router, lsp)
}

// Fits reports whether an LSP can be the one that was created under a claim. The
// claim is the proof; this only catches a name that has since gone to someone else.
func Fits(claim desired.Claim, router *Router, lsp *lspdb.LSP) bool {
	switch {
	case claim.Tree != (lsp.Tree != nil), lsp.Endpoint.IsValid() && lsp.Endpoint != claim.Endpoint:
		return false
	case lsp.HasPath() && dialect.SetupName(lsp.Setup) != cmp.Or(claim.Setup, regentv1.SetupType_SETUP_TYPE_SR_MPLS):
		return false
	case lsp.Color != 0 && claim.Color != 0 && lsp.Color != claim.Color:
		return false
	}
	// FRR clears the C flag of an LSP that has lost its segments.
	return lsp.Initiated || (router.Profile.MayBeFRR() && !lsp.HasPath())
}
