package lspdb

import (
	"slices"

	"github.com/regent-pce/regent/internal/route"
	"github.com/regent-pce/regent/pkg/pcep"
)

// RouteOf returns what an ERO means. A hop without a SID or a whole address is of unknown kind.
func RouteOf(ero []pcep.Hop) []route.Hop {
	if len(ero) == 0 {
		return nil
	}
	hops := make([]route.Hop, len(ero))
	for i, hop := range ero {
		hops[i] = hopOf(hop)
	}
	return hops
}

// RecordedRoute is RouteOf for an RRO, in which RSVP also lists its labels (RFC 3209 section 4.4.1).
func RecordedRoute(rro *pcep.Route) []route.Hop {
	if rro == nil {
		return nil
	}
	return RouteOf(slices.DeleteFunc(slices.Clone(rro.Hops), func(hop pcep.Hop) bool {
		_, isLabel := hop.(*pcep.LabelHop)
		return isLabel
	}))
}

func hopOf(hop pcep.Hop) route.Hop {
	marked := func(h route.Hop, has bool, algorithm uint8) route.Hop {
		if has {
			return h.WithAlgorithm(algorithm)
		}
		return h
	}
	switch h := hop.(type) {
	case *pcep.SRHop:
		if h.Kind == pcep.SIDLabel {
			return marked(route.Label(h.SID), h.HasAlgorithm, h.Algorithm)
		}
	case *pcep.SRv6Hop:
		if h.SID.IsValid() {
			return marked(route.SID(h.SID), h.HasAlgorithm, h.Algorithm)
		}
	case *pcep.PrefixHop:
		if h.Prefix.IsSingleIP() && h.Loose {
			return route.LooseHop(h.Prefix.Addr())
		} else if h.Prefix.IsSingleIP() {
			return route.StrictHop(h.Prefix.Addr())
		}
	case *pcep.UnnumberedHop:
		if h.Loose {
			return route.LooseHop(h.RouterID)
		}
		return route.StrictHop(h.RouterID)
	}
	return route.Hop{}
}

// WireHop returns the ERO subobject that says no more than a hop does.
func WireHop(hop route.Hop) pcep.Hop {
	algorithm, marked := hop.Algorithm()
	switch addr := hop.Addr(); hop.Kind() {
	case route.MPLS:
		return &pcep.SRHop{SID: hop.Label(), HasAlgorithm: marked, Algorithm: algorithm}
	case route.SRv6:
		return &pcep.SRv6Hop{SID: addr, Behavior: pcep.BehaviorUnknown, HasAlgorithm: marked, Algorithm: algorithm}
	default:
		prefix, _ := addr.Prefix(addr.BitLen())
		return &pcep.PrefixHop{Prefix: prefix, Loose: hop.Kind() == route.Loose}
	}
}

// WireRoute is WireHop for each hop.
func WireRoute(hops []route.Hop) pcep.Route {
	var wire pcep.Route
	for _, hop := range hops {
		wire.Hops = append(wire.Hops, WireHop(hop))
	}
	return wire
}

// copyHops returns hops that outlast the message of a [pcep.Decoder].
func copyHops(hops []pcep.Hop) []pcep.Hop {
	hops = slices.Clone(hops)
	for i, hop := range hops {
		if segment, ok := hop.(*pcep.SRHop); ok {
			hops[i] = new(*segment)
		}
	}
	return hops
}
