package view

import (
	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/desired"
	"github.com/regent-pce/regent/internal/drain"
	"github.com/regent-pce/regent/internal/text"
)

// RemainingLSP returns an LSP that still uses something drained.
func RemainingLSP(r *drain.Remnant) *regentv1.RemainingLsp {
	out := &regentv1.RemainingLsp{
		Lsp: LSPName(r.Router, r.Name), RouterId: r.Router.String(), Headend: r.Headend, SymbolicName: text.Printable(r.Name),
		State: r.State, Obstacle: r.Obstacle, Reason: r.Reason,
	}
	if r.Intent != "" {
		out.Intent = desired.IntentPrefix + r.Intent
	}
	return out
}
