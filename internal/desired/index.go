package desired

import (
	"encoding/binary"
	"iter"
	"math"
	"net/netip"
	"sync"

	"github.com/google/btree"
)

// An index is an ordered set whose forks share what neither has changed.
type index[T any] struct {
	tree       *btree.BTreeG[entry[T]]
	abbreviate func(T) initials
}

type entry[T any] struct {
	initials initials
	item     T
}

// initials are the first 128 bits of what orders an item. They decide most comparisons without
// a look at the item, which in a large index is seldom in the processor's cache.
type initials struct{ high, low uint64 }

// forkMu is needed because Clone marks the tree that it copies, and both the
// follower and the writer fork the current state.
var forkMu sync.Mutex

func newIndex[T any](compare func(a, b T) int) index[T] {
	return newLargeIndex(compare, func(T) initials { return initials{} })
}

// newLargeIndex needs initials that, wherever they differ, are in the order of their items.
func newLargeIndex[T any](compare func(a, b T) int, abbreviate func(T) initials) index[T] {
	const degree = 8
	less := func(a, b entry[T]) bool {
		if x, y := a.initials, b.initials; x != y {
			return x.high < y.high || (x.high == y.high && x.low < y.low)
		}
		return compare(a.item, b.item) < 0
	}
	return index[T]{btree.NewWithFreeListG(degree, less, btree.NewFreeListG[entry[T]](0)), abbreviate}
}

func nameInitials(name string) initials {
	var b [16]byte
	copy(b[:], name)
	return initials{binary.BigEndian.Uint64(b[:]), binary.BigEndian.Uint64(b[8:])}
}

// after returns the initials of an address that is followed by what i stands for. Only IPv4 leaves room for that.
func (i initials) after(addr netip.Addr) initials {
	switch {
	case !addr.IsValid() || addr == netip.IPv4Unspecified():
		return initials{}
	case addr.Is6():
		return initials{math.MaxUint64, math.MaxUint64}
	}
	b := addr.As4()
	return initials{uint64(binary.BigEndian.Uint32(b[:]))<<32 | i.high>>32, i.high<<32 | i.low>>32}
}

func (x index[T]) fork() index[T] {
	forkMu.Lock()
	defer forkMu.Unlock()
	return index[T]{x.tree.Clone(), x.abbreviate}
}

func (x index[T]) entry(item T) entry[T] { return entry[T]{x.abbreviate(item), item} }

func (x index[T]) len() int   { return x.tree.Len() }
func (x index[T]) put(item T) { x.tree.ReplaceOrInsert(x.entry(item)) }

func (x index[T]) get(key T) (T, bool) {
	found, ok := x.tree.Get(x.entry(key))
	return found.item, ok
}

func (x index[T]) delete(key T) (T, bool) {
	found, ok := x.tree.Delete(x.entry(key))
	return found.item, ok
}

func (x index[T]) all() iter.Seq[T] {
	return func(yield func(T) bool) { x.tree.Ascend(func(e entry[T]) bool { return yield(e.item) }) }
}

// first returns the least item that is not below from.
func (x index[T]) first(from T) (found T, ok bool) {
	x.tree.AscendGreaterOrEqual(x.entry(from), func(e entry[T]) bool {
		found, ok = e.item, true
		return false
	})
	return found, ok
}

// from yields the items from first on, for as long as they satisfy while.
func (x index[T]) from(first T, while func(T) bool) iter.Seq[T] {
	return func(yield func(T) bool) {
		x.tree.AscendGreaterOrEqual(x.entry(first), func(e entry[T]) bool { return while(e.item) && yield(e.item) })
	}
}
