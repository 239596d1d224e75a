package northbound

import (
	"context"
	"iter"
	"strconv"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/booking"
	"github.com/regent-pce/regent/internal/invalid"
	"github.com/regent-pce/regent/internal/pathspec"
	"github.com/regent-pce/regent/internal/reconcile"
	"github.com/regent-pce/regent/internal/ted"
)

func (s *topologyService) ListLinkBookings(ctx context.Context, request *regentv1.ListLinkBookingsRequest) (*regentv1.ListLinkBookingsResponse, error) {
	_, stale, err := s.pce.Desired.Read(ctx)
	if err != nil {
		return nil, err
	}
	page, token, err := list(ctx, request, linkBookings(s.pce.World()))
	return &regentv1.ListLinkBookingsResponse{LinkBookings: page, NextPageToken: token, Stale: stale}, err
}

func linkBookings(world *reconcile.World) source[*regentv1.LinkBooking] {
	return func(from string) iter.Seq2[string, *regentv1.LinkBooking] {
		return func(yield func(string, *regentv1.LinkBooking) bool) {
			if world.Engine == nil {
				return
			}
			// No booking can be made while a sheet is open, so the filter runs on a copy.
			sheet := world.Ledger.Open(world.Engine, world.Version, booking.Key{})
			totals := sheet.Totals()
			sheet.Close()
			if len(totals) == 0 {
				return
			}
			for key, link := range world.State.Topology().Links(from) {
				id := link.GetId()
				found, err := world.Engine.Topology().FindLink(id.GetFromNode(), id.GetToNode(), id.GetIndex())
				if err == nil && totals[found] > 0 && !yield(key, &regentv1.LinkBooking{Id: id, BookedBps: totals[found]}) {
					return
				}
			}
		}
	}
}

func (s *topologyService) GetAlgorithm(ctx context.Context, request *regentv1.GetAlgorithmRequest) (*regentv1.Algorithm, error) {
	id, err := idOf("name", request.GetName(), "topology/algorithms/")
	if err != nil {
		return nil, err
	}
	number, err := strconv.ParseUint(id, 10, 8)
	if err != nil || number < ted.FirstFlexAlgo {
		return nil, invalid.At("name", "%q is not a Flexible Algorithm: those are 128 to 255", id)
	}
	_, stale, err := s.pce.Desired.Read(ctx)
	if err != nil {
		return nil, err
	}
	engine := s.pce.World().Engine
	if engine == nil {
		return nil, notFound("algorithm", id, stale)
	}
	links, defined := engine.AlgorithmLinks(uint8(number))
	if !defined {
		return nil, notFound("algorithm", id, stale)
	}
	algorithm := &regentv1.Algorithm{Name: request.GetName(), Stale: stale}
	for _, link := range links {
		algorithm.Links = append(algorithm.Links, pathspec.LinkID(engine.Topology(), link))
	}
	return algorithm, nil
}
