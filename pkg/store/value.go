package store

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
)

// What etcd holds for a record starts with a tag, which says whether the value
// or a manifest follows.
const (
	inlineTag      = "v"
	manifestFormat = "c %s %d %x"
)

var errDamaged = errors.New("the record is damaged; write it again or delete it")

// manifest stands in a record for a value that is kept in chunks.
type manifest struct {
	blob   blobID
	size   int
	sha256 []byte
}

func encodeInline(value []byte) []byte { return append([]byte(inlineTag), value...) }

func encodeManifest(id blobID, value []byte) []byte {
	return fmt.Appendf(nil, manifestFormat, id, len(value), sha256.Sum256(value))
}

func decodeManifest(stored []byte) (m manifest, ok bool) {
	if len(stored) == 0 || stored[0] != manifestFormat[0] {
		return m, false
	}
	_, err := fmt.Fscanf(bytes.NewReader(stored), manifestFormat, &m.blob, &m.size, &m.sha256)
	return m, err == nil && m.size >= 0 && m.size <= maxTxnBytes
}

// load returns the value of a record that held stored at the given revision.
func (s *Store) load(ctx context.Context, stored []byte, revision int64) ([]byte, error) {
	if value, ok := bytes.CutPrefix(stored, []byte(inlineTag)); ok {
		return value, nil
	}
	m, ok := decodeManifest(stored)
	if !ok {
		return nil, fmt.Errorf("it holds neither a value nor a manifest: %w", errDamaged)
	}
	value := make([]byte, 0, m.size)
	for i := 0; len(value) < m.size; i++ {
		// Chunks never change, so the current one is as good as the old one
		// and cannot be compacted. History is for those already collected.
		key := s.keys.chunk(m.blob, i)
		chunk, err := s.value(ctx, key, 0)
		if err == nil && chunk == nil {
			chunk, err = s.value(ctx, key, revision)
		}
		if err != nil {
			return nil, err
		}
		if len(chunk) == 0 {
			return nil, fmt.Errorf("chunk %d is missing: %w", i, errDamaged)
		}
		value = append(value, chunk...)
	}
	if sum := sha256.Sum256(value); !bytes.Equal(sum[:], m.sha256) {
		return nil, fmt.Errorf("its checksum is wrong: %w", errDamaged)
	}
	return value, nil
}
