package desired

import (
	"cmp"
	"encoding/json"
	"errors"
	"iter"
	"net/netip"
	"slices"
	"strings"
	"time"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/pkg/store"
)

// A Claim says that an LSP is Regent's. It is stored before the LSP is created,
// and outlives both the LSP and its intent: a claim that no intent wants is how
// a delete is remembered.
type Claim struct {
	Router    netip.Addr `json:"router"`
	Name      string     `json:"name"` // the symbolic name
	Endpoint  netip.Addr `json:"endpoint"`
	Color     uint32     `json:"color"`
	Intent    string     `json:"intent"`
	IntentUID string     `json:"intentUid"`
	// Slot tells an intent's LSPs apart, and is empty for the first.
	Slot string `json:"slot,omitempty"`
	// Setup is unspecified for SR-MPLS.
	Setup regentv1.SetupType `json:"setup,omitempty"`
	// Tree is set for a point-to-multipoint LSP, which has no Endpoint.
	Tree bool `json:"tree,omitempty"`
	// Epoch is the store's when the claim was made, or when its intent was deleted.
	Epoch string `json:"epoch,omitempty"`
	// GoneAt is when the router confirmed that the LSP does not exist, in Unix
	// milliseconds; 0 until then.
	GoneAt int64 `json:"goneAt,omitempty"`
}

// Route returns where the claimed LSP runs.
func (c Claim) Route() Route {
	if c.Tree {
		return Route{Router: c.Router, Tree: c.Intent}
	}
	return Route{Router: c.Router, Endpoint: c.Endpoint, Color: c.Color}
}

// Serves reports whether the claimed LSP can be an intent's. No update changes any of this.
func (c Claim) Serves(intent *Intent) bool {
	return c.Route() == intent.Route && c.Setup == intent.Setup()
}

// Gone reports whether the router has confirmed that the LSP does not exist.
func (c Claim) Gone() bool { return c.GoneAt != 0 }

// GoneTime returns GoneAt as a time.
func (c Claim) GoneTime() time.Time { return time.UnixMilli(c.GoneAt) }

func (c *Claim) compare(d *Claim) int {
	return cmp.Or(c.Router.Compare(d.Router), strings.Compare(c.Name, d.Name))
}

func (c *Claim) compareByIntent(d *Claim) int {
	return cmp.Or(strings.Compare(c.Intent, d.Intent), c.compare(d))
}

func (c *Claim) compareByRoute(d *Claim) int {
	return cmp.Or(c.Route().compare(d.Route()), c.compare(d))
}

func copies(claims iter.Seq[*Claim]) iter.Seq[Claim] {
	return func(yield func(Claim) bool) { claims(func(c *Claim) bool { return yield(*c) }) }
}

func (c Claim) key() store.Key {
	return store.Key{Kind: kindClaim, Name: c.Router.String() + "/" + c.Name}
}

// Claim returns the claim on a router's symbolic name.
func (s *State) Claim(router netip.Addr, name string) (Claim, bool) {
	if s.claims.len() == 0 {
		return Claim{}, false
	}
	probe := claimProbes.Get().(*Claim)
	defer claimProbes.Put(probe)
	*probe = Claim{Router: router, Name: name}
	if claim, ok := s.claims.get(probe); ok {
		return *claim, true
	}
	return Claim{}, false
}

// Claims yields every claim.
func (s *State) Claims() iter.Seq[Claim] { return copies(s.claims.all()) }

// ClaimsAt yields the claims on one router.
func (s *State) ClaimsAt(router netip.Addr) iter.Seq[Claim] {
	return copies(s.claims.from(&Claim{Router: router}, func(c *Claim) bool { return c.Router == router }))
}

// ClaimsOf yields the claims made for any intent that had this ID.
func (s *State) ClaimsOf(intent string) iter.Seq[Claim] {
	return copies(s.claimsByIntent.from(&Claim{Intent: intent}, func(c *Claim) bool { return c.Intent == intent }))
}

// HasClaims reports whether any claim was made for an intent that had this ID.
func (s *State) HasClaims(intent string) bool {
	for range s.ClaimsOf(intent) {
		return true
	}
	return false
}

// ClaimsTo yields the claims on a router's LSPs to one endpoint.
func (s *State) ClaimsTo(router, endpoint netip.Addr) iter.Seq[Claim] {
	return copies(s.claimsByRoute.from(&Claim{Router: router, Endpoint: endpoint}, func(c *Claim) bool {
		return c.Router == router && c.Endpoint == endpoint
	}))
}

// A ClaimChange replaces Old by New, which have the same router and name. The
// zero Claim stands for none.
type ClaimChange struct{ Old, New Claim }

// Apply makes the change, unless the claim is no longer the one it starts from.
func (change ClaimChange) Apply(tx *Tx) error {
	named := cmp.Or(change.New, change.Old)
	if current, _ := tx.state.Claim(named.Router, named.Name); current != change.Old {
		return nil
	}
	if change.New == (Claim{}) {
		return tx.delete(named.key())
	}
	value, err := json.Marshal(change.New)
	if err != nil {
		return err
	}
	return tx.put(named.key(), value)
}

// Forget drops an intent's claims, so that its LSPs are no longer Regent's. It
// reports whether there were any.
func (tx *Tx) Forget(intent string) (bool, error) {
	claims := slices.Collect(tx.state.ClaimsOf(intent))
	for _, claim := range claims {
		if err := tx.delete(claim.key()); err != nil {
			return false, err
		}
	}
	return len(claims) > 0, nil
}

func splitLSPKey(key store.Key) (router netip.Addr, name string, err error) {
	address, name, _ := strings.Cut(key.Name, "/")
	router, err = netip.ParseAddr(address)
	return router, name, err
}

func (s *State) loadClaim(record store.Record, changes *Changes) error {
	router, name, err := splitLSPKey(record.Key)
	if err != nil {
		return err
	}
	if old, ok := s.claims.get(&Claim{Router: router, Name: name}); ok {
		s.claims.delete(old)
		s.claimsByIntent.delete(old)
		s.claimsByRoute.delete(old)
		changes.Intents = append(changes.Intents, old.Intent)
	}
	if record.Deleted {
		return nil
	}
	claim := new(Claim)
	if err := json.Unmarshal(record.Value, claim); err != nil {
		return err
	}
	if claim.Router != router || claim.Name != name {
		return errors.New("it does not name the LSP that its key does")
	}
	s.claims.put(claim)
	s.claimsByIntent.put(claim)
	s.claimsByRoute.put(claim)
	changes.Intents = append(changes.Intents, claim.Intent)
	return nil
}
