package pathcomp

import (
	"slices"

	"github.com/regent-pce/regent/internal/ted"
)

// recentWalks are a walker's last few. One decision follows, checks, measures and traces the same segments.
type recentWalks struct {
	keys  [4]walkKey
	walks [4]struct {
		nodes []ted.NodeID
		links []ted.LinkID
		spans []span
	}
	next int
}

type walkKey struct {
	routing  *routing
	from, to ted.NodeID
}

// recall makes a recent walk the walker's, which must have none.
func (w *walker) recall(key walkKey) bool {
	i := slices.Index(w.recent.keys[:], key)
	if i < 0 || key.routing == nil {
		return false
	}
	walk := &w.recent.walks[i]
	for _, n := range walk.nodes {
		w.add(n)
	}
	w.links, w.spans = append(w.links, walk.links...), append(w.spans, walk.spans...)
	return true
}

func (w *walker) memorize(key walkKey) {
	if key.routing.domains != nil { // where it leads then depends on the prefix too
		return
	}
	r := &w.recent
	walk := &r.walks[r.next]
	walk.nodes, walk.links, walk.spans = append(walk.nodes[:0], w.nodes...), append(walk.links[:0], w.links...), append(walk.spans[:0], w.spans...)
	r.keys[r.next], r.next = key, (r.next+1)%len(r.keys)
}
