// Package route holds a path as routers and the controller exchange it: the hops of
// an ERO, without the topology that gives them meaning.
package route

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"strconv"
)

// Kind is what a hop consists of.
type Kind uint8

// The kinds of hop.
const (
	Unknown Kind = iota // anything else that a router may report
	MPLS                // an SR-MPLS label
	SRv6                // an SRv6 SID
	Strict              // an RSVP-TE address, one link away
	Loose               // an RSVP-TE address, any distance away
)

// A Hop is one entry of a route. It is comparable, and holds no pointer, so that
// millions cost the collector nothing. The zero Hop is of kind Unknown.
type Hop struct {
	addr         [16]byte // or a label, in the first four
	kind         Kind
	algorithm    uint8
	hasAlgorithm bool
}

// Label returns the hop for an MPLS label.
func Label(label uint32) Hop {
	h := Hop{kind: MPLS}
	binary.LittleEndian.PutUint32(h.addr[:], label)
	return h
}

// SID returns the hop for an SRv6 SID.
func SID(sid netip.Addr) Hop { return Hop{kind: SRv6, addr: sid.As16()} }

// StrictHop returns the RSVP-TE hop to a neighbour's address.
func StrictHop(addr netip.Addr) Hop { return Hop{kind: Strict, addr: addr.As16()} }

// LooseHop returns the RSVP-TE hop to an address that need not be a neighbour's.
func LooseHop(addr netip.Addr) Hop { return Hop{kind: Loose, addr: addr.As16()} }

// Labels returns the route for a label stack, outermost first.
func Labels(labels ...uint32) []Hop {
	var hops []Hop
	for _, label := range labels {
		hops = append(hops, Label(label))
	}
	return hops
}

// WithAlgorithm returns the hop, marked as a SID of an SR algorithm (RFC 9933).
func (h Hop) WithAlgorithm(algorithm uint8) Hop {
	h.algorithm, h.hasAlgorithm = algorithm, true
	return h
}

// Kind returns what the hop consists of.
func (h Hop) Kind() Kind { return h.kind }

// Label returns the label of an MPLS hop, and 0 for any other.
func (h Hop) Label() uint32 {
	if h.kind != MPLS {
		return 0
	}
	return binary.LittleEndian.Uint32(h.addr[:])
}

// Addr returns the hop's SRv6 SID or RSVP-TE address, and the zero Addr if it has neither.
func (h Hop) Addr() netip.Addr {
	if h.kind == Unknown || h.kind == MPLS {
		return netip.Addr{}
	}
	return netip.AddrFrom16(h.addr).Unmap()
}

// Algorithm returns the algorithm that the hop is marked with, if any.
func (h Hop) Algorithm() (uint8, bool) { return h.algorithm, h.hasAlgorithm }

// Same reports whether two hops forward alike. Unlike ==, it ignores the algorithm,
// which only describes a SID, and which many routers do not report.
func (h Hop) Same(other Hop) bool {
	return h.kind == other.kind && h.addr == other.addr
}

// Same reports whether two routes forward alike, hop by hop.
func Same(a, b []Hop) bool { return slices.EqualFunc(a, b, Hop.Same) }

func (h Hop) String() string {
	switch h.kind {
	case Unknown:
		return "?"
	case MPLS:
		return strconv.FormatUint(uint64(h.Label()), 10)
	case Loose:
		return h.Addr().String() + " (loose)"
	}
	return h.Addr().String()
}
