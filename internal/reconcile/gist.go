package reconcile

import (
	"hash/maphash"
	"reflect"
	"time"

	"google.golang.org/protobuf/proto"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
)

// A Gist is the Memory of a router's own LSP that has nothing under way, which is nearly all of
// them, in far less room. The zero Gist is that of the zero Memory.
type Gist struct {
	spec, holder, reviewed uint64
	reviewAt               int64 // in Unix nanoseconds, or 0
	unbooked               bool
}

// Gist reports false if there is more to the memory than a Gist holds.
func (m *Memory) Gist() (Gist, bool) {
	rest := *m
	rest.spec, rest.specDigest, rest.holder, rest.unbooked, rest.review.done, rest.review.at = nil, 0, 0, false, 0, time.Time{}
	if !reflect.ValueOf(&rest).Elem().IsZero() {
		return Gist{}, false
	}
	g := Gist{spec: m.specDigest, holder: m.holder, reviewed: m.review.done, unbooked: m.unbooked}
	if g.spec == 0 && m.spec != nil {
		g.spec = digestOf(m.spec)
	}
	if !m.review.at.IsZero() {
		g.reviewAt = m.review.at.UnixNano()
	}
	return g, true
}

// Memory returns what the gist was made of, as far as any decision can tell.
func (g Gist) Memory() Memory {
	m := Memory{specDigest: g.spec, holder: g.holder, review: review{done: g.reviewed}, unbooked: g.unbooked}
	if g.reviewAt != 0 {
		m.review.at = time.Unix(0, g.reviewAt)
	}
	return m
}

var digestSeed = maphash.MakeSeed()

// digestOf is never 0.
func digestOf(spec *regentv1.PathSpec) uint64 {
	// A spec is refused only for a name that is not UTF-8, and the bytes then hold that too.
	encoded, _ := proto.MarshalOptions{Deterministic: true}.Marshal(spec)
	return maphash.Bytes(digestSeed, encoded) | 1
}
