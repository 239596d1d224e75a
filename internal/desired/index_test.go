package desired

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
)

func TestInitialsKeepTheOrder(t *testing.T) {
	addrs := []netip.Addr{{}}
	for _, text := range []string{"0.0.0.0", "0.0.0.1", "10.0.0.1", "10.0.0.2", "255.255.255.255", "::", "::ffff:10.0.0.1", "2001:db8::1", "2001:db8::2"} {
		addrs = append(addrs, netip.MustParseAddr(text))
	}
	names := []string{"", "\x00", "a", "a\x00", "b", "intent-12345678", "intent-123456789a", "intent-123456789b", "\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff"}
	random, s := rand.New(rand.NewPCG(1, 2)), NewState()
	addr, name := func() netip.Addr { return addrs[random.IntN(len(addrs))] }, func() string { return names[random.IntN(len(names))] }
	for range 3000 {
		claim := &Claim{Router: addr(), Name: name(), Endpoint: addr(), Color: uint32(random.IntN(3)) << 30, Intent: name(), Tree: random.IntN(9) == 0}
		s.claims.put(claim)
		s.claimsByIntent.put(claim)
		s.claimsByRoute.put(claim)
	}
	for what, sorted := range map[string]bool{
		"name":   slices.IsSortedFunc(slices.Collect(s.claims.all()), (*Claim).compare),
		"intent": slices.IsSortedFunc(slices.Collect(s.claimsByIntent.all()), (*Claim).compareByIntent),
		"route":  slices.IsSortedFunc(slices.Collect(s.claimsByRoute.all()), (*Claim).compareByRoute),
	} {
		if !sorted {
			t.Errorf("the index by %s is out of order", what)
		}
	}
}
