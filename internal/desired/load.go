package desired

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"fmt"

	"github.com/regent-pce/regent/pkg/store"
)

// The kinds of record. docs/store.md describes their values.
const (
	kindIntent  = "intent"
	kindBGPPeer = "bgp-peer"
	kindPeer    = "peer"
	kindPolicy  = "policy"
	kindClaim   = "claim"
	kindDrain   = "drain"
	kindLink    = "link"
	kindMandate = "mandate"
)

var (
	topologyKey = store.Key{Kind: "topology", Name: "current"}
	pauseKey    = store.Key{Kind: "control", Name: "pause"}
	// Every write checks and renews serialKey. That puts all writes in one order,
	// so a rule that spans resources holds whichever replica takes the write.
	serialKey = store.Key{Kind: "control", Name: "serial"}
)

// load applies records to a state that nobody else can see yet. A record that
// cannot be read is an error and is never skipped: a skipped intent would look
// deleted, and its LSP would be removed.
func (s *State) load(records []store.Record) (Changes, error) {
	var changes Changes
	var topologyRecords []store.Record
	learned := s.Learns()
	for _, record := range records {
		var err error
		switch key := record.Key; {
		case key.Kind == kindIntent:
			err = s.loadIntent(record, &changes)
		case key.Kind == kindClaim:
			err = s.loadClaim(record, &changes)
		case key.Kind == kindBGPPeer:
			err = s.loadBGPPeer(record, &changes)
		case key.Kind == kindPeer:
			err = s.loadPeer(record, &changes)
		case key.Kind == kindPolicy:
			err = s.loadPolicy(record, &changes)
		case key == topologyKey, key.Kind == kindLink:
			topologyRecords = append(topologyRecords, record)
		case key.Kind == kindDrain:
			err = s.loadDrain(record, &changes)
		case key.Kind == kindMandate:
			err = s.loadMandate(record, &changes)
		case key == trustedKey:
			s.trustedEpoch, changes.Holds = string(record.Value), true
		case key == pauseKey:
			err = s.loadPause(record, &changes)
		case key == serialKey && record.Deleted:
			s.serial = 0
		case key == serialKey:
			s.serial = record.Revision
		}
		if err != nil {
			return changes, fmt.Errorf("stored %s %q cannot be read: %w", record.Key.Kind, record.Key.Name, err)
		}
	}
	if switched := s.Learns() != learned; switched || len(topologyRecords) > 0 {
		if err := s.loadTopology(topologyRecords, switched, &changes); err != nil {
			return changes, fmt.Errorf("the stored topology cannot be read: %w", err)
		}
	}
	return changes, s.markDrains(&changes)
}

func (s *State) loadPause(record store.Record, changes *Changes) error {
	changes.Holds = true
	if record.Deleted {
		s.pause = nil
		return nil
	}
	s.pause = new(Pause)
	return json.Unmarshal(record.Value, s.pause)
}

// A digest identifies a stored value. Values carry their update time, so it is
// new after every change, and unlike a revision it is known before the commit.
type digest uint64

func digestOf(value []byte) digest {
	sum := sha256.Sum256(value)
	return digest(binary.BigEndian.Uint64(sum[:]))
}

func (d digest) etag() string { return fmt.Sprintf("%016x", uint64(d)) }
