package store

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"maps"
	"slices"

	clientv3 "go.etcd.io/etcd/client/v3"
)

// MaxWrites is the most puts and deletes that one Txn may hold together.
const MaxWrites = 100

const (
	// maxClauses bounds a Txn's conditions, and its writes with ClearKinds. The
	// rest of etcd's default --max-txn-ops, 128, is for the store's own guards.
	maxClauses = 120

	// These keep a request under etcd's default --max-request-bytes, 1.5 MiB.
	maxKeyBytes    = 256 << 10
	maxInlineBytes = 1 << 20

	// maxInlineValue bounds the size of a snapshot's pages.
	maxInlineValue = 256 << 10

	// maxTxnBytes leaves room for old and new values in etcd's default quota.
	maxTxnBytes = 512 << 20
)

// Txn is a set of writes that take effect together or not at all.
type Txn struct {
	// IfRevision is the revision that each record must have; 0 means absent.
	// It holds at most 120 records.
	IfRevision map[Key]int64
	// IfTerm, unless it is zero, must have the current epoch and the revision of
	// a candidacy that still exists. If not, the error is [ErrDeposed].
	IfTerm  Term
	Puts    map[Key][]byte
	Deletes []Key
	// ClearKinds deletes every record of these kinds, none of which may be in
	// Puts. There is always room for 20.
	ClearKinds []string
}

// Commit applies txn atomically. The revision that it returns is new even if no
// record changed, and is the revision of every record put.
//
// After [ErrUnavailable], which also wraps the error of a context that ended,
// the outcome is unknown. After any other error no record was written.
func (s *Store) Commit(ctx context.Context, txn Txn) (revision int64, err error) {
	if err := cmp.Or(txn.checkSize(s.keys), txn.checkKeys()); err != nil {
		return 0, err
	}
	ctx, cancel := s.whileOpen(ctx)
	defer cancel()
	conditions, err := s.during(ctx, txn.IfTerm)
	if err != nil {
		return 0, err
	}
	for key, revision := range txn.IfRevision {
		conditions = append(conditions, hasRevision(s.keys.record(key), revision))
	}

	var up *upload
	var manifests map[Key][]byte
	if large := txn.largeValues(); len(large) > 0 {
		if up, err = s.beginUpload(ctx); err != nil {
			return 0, err
		}
		defer up.end()
		if manifests, err = up.write(ctx, large); err != nil {
			return 0, err
		}
		conditions = append(conditions, up.isOpen())
	}

	resp, err := s.transact(ctx, conditions, txn.ops(s.keys, manifests))
	if err != nil {
		return 0, err
	}
	if !resp.Succeeded {
		// A term that is over stays over, so it is not too late to ask.
		if txn.IfTerm != (Term{}) {
			if _, err := s.findFence(ctx, txn.IfTerm); err != nil {
				return 0, err
			}
		}
		if up != nil {
			return 0, cmp.Or(up.renew(ctx), ErrConflict)
		}
		return 0, ErrConflict
	}
	if len(txn.ClearKinds) > 0 || droppedChunks(resp) {
		s.wakeCollector()
	}
	return resp.Header.GetRevision(), nil
}

func (t Txn) keys() []Key {
	return slices.Concat(slices.Collect(maps.Keys(t.IfRevision)), slices.Collect(maps.Keys(t.Puts)), t.Deletes)
}

func (t Txn) checkSize(l layout) error {
	var keyBytes, valueBytes int
	for _, key := range t.keys() {
		keyBytes += len(l.record(key))
	}
	for _, value := range t.Puts {
		valueBytes += len(value)
	}
	writes := len(t.Puts) + len(t.Deletes)
	for _, limit := range []struct {
		what      string
		got, most int
	}{
		{"puts and deletes", writes, MaxWrites},
		{"puts, deletes and cleared kinds", writes + len(t.ClearKinds), maxClauses},
		{"conditions", len(t.IfRevision), maxClauses},
		{"bytes of keys", keyBytes, maxKeyBytes},
		{"bytes of values", valueBytes, maxTxnBytes},
	} {
		if limit.got > limit.most {
			return fmt.Errorf("%w: it has %d %s, and the limit is %d", ErrTooLarge, limit.got, limit.what, limit.most)
		}
	}
	return nil
}

func (t Txn) checkKeys() error {
	kinds := slices.Clone(t.ClearKinds)
	for _, key := range t.keys() {
		kinds = append(kinds, key.Kind)
	}
	for _, kind := range kinds {
		if err := checkKind(kind); err != nil {
			return err
		}
	}
	for key := range t.Puts {
		if slices.Contains(t.Deletes, key) || slices.Contains(t.ClearKinds, key.Kind) {
			return fmt.Errorf("store: the transaction both puts and deletes %s %q", key.Kind, key.Name)
		}
	}
	return nil
}

// largeValues picks the puts that go into chunks, keeping as many as possible
// inside the transaction.
func (t Txn) largeValues() map[Key][]byte {
	bySize := func(a, b Key) int { return cmp.Compare(len(t.Puts[a]), len(t.Puts[b])) }
	large := map[Key][]byte{}
	total := 0
	for _, key := range slices.SortedFunc(maps.Keys(t.Puts), bySize) {
		value := t.Puts[key]
		if total += len(value); total > maxInlineBytes || len(value) > maxInlineValue {
			large[key] = value
		}
	}
	return large
}

// ops lists the writes, with a manifest in place of each value that has one.
func (t Txn) ops(l layout, manifests map[Key][]byte) []clientv3.Op {
	// Old values tell whether chunks have become garbage, and cost etcd a read each. A bulk
	// write of small values leaves that to the collector's next round.
	const few = 10
	var options []clientv3.OpOption
	if len(t.Puts)+len(t.Deletes) <= few || len(manifests) > 0 {
		options = append(options, clientv3.WithPrevKV())
	}
	ops := make([]clientv3.Op, 0, 1+len(t.Deletes)+len(t.ClearKinds)+len(t.Puts))
	ops = append(ops, clientv3.OpPut(l.head(), rand.Text()))
	for _, key := range t.Deletes {
		ops = append(ops, clientv3.OpDelete(l.record(key), options...))
	}
	for _, kind := range t.ClearKinds {
		ops = append(ops, clientv3.OpDelete(l.kind(kind), clientv3.WithPrefix()))
	}
	byName := func(a, b Key) int { return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Name, b.Name)) }
	for _, key := range slices.SortedFunc(maps.Keys(t.Puts), byName) {
		stored, chunked := manifests[key]
		if !chunked {
			stored = encodeInline(t.Puts[key])
		}
		ops = append(ops, clientv3.OpPut(l.record(key), string(stored), options...))
	}
	return ops
}

// droppedChunks reports whether a put or delete displaced a chunked value.
func droppedChunks(resp *clientv3.TxnResponse) bool {
	for _, r := range resp.Responses {
		for _, old := range append(r.GetResponseDeleteRange().GetPrevKvs(), r.GetResponsePut().GetPrevKv()) {
			if _, ok := decodeManifest(old.GetValue()); ok {
				return true
			}
		}
	}
	return false
}
