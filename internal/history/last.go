package history

import (
	"iter"

	"github.com/regent-pce/regent/internal/route"
)

// Last is the route, or the tree, that an LSP was last reported with.
type Last struct {
	Route []route.Hop
	Tree  route.Tree
}

// Seen yields the LSPs that their routers have said something of.
func (t *Trail) Seen() iter.Seq2[LSP, Last] {
	return func(yield func(LSP, Last) bool) {
		for _, m := range *t {
			if m.seen && !yield(m.LSP, Last{m.route(), m.lsp.Branches()}) {
				return
			}
		}
	}
}
