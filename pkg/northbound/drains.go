package northbound

import (
	"cmp"
	"context"
	"iter"
	"slices"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/emptypb"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/desired"
	"github.com/regent-pce/regent/internal/drain"
	"github.com/regent-pce/regent/internal/pce"
	"github.com/regent-pce/regent/internal/view"
)

type drainService struct {
	regentv1.UnimplementedDrainServiceServer
	*api
}

func (s *drainService) all(from string) iter.Seq2[string, *regentv1.Drain] {
	return func(yield func(string, *regentv1.Drain) bool) {
		state := s.pce.World().State
		reports := s.pce.DrainReports()
		for drain := range state.Drains(from) {
			report := reports[drain.ID]
			if report == nil {
				continue // it has just been deleted
			}
			out := proto.CloneOf(drain.Resource)
			if out.Stale, out.Status = s.pce.Desired.Stale(), report.Status; !yield(drain.ID, out) {
				return
			}
		}
	}
}

func (s *drainService) GetDrain(ctx context.Context, request *regentv1.GetDrainRequest) (*regentv1.Drain, error) {
	id, err := idOf("name", request.GetName(), desired.DrainPrefix)
	if err != nil {
		return nil, err
	}
	_, stale, err := s.pce.Desired.Read(ctx)
	if err != nil {
		return nil, err
	}
	for _, drain := range source[*regentv1.Drain](s.all).only(id) {
		return drain, nil
	}
	return nil, notFound("drain", id, stale)
}

func (s *drainService) ListDrains(ctx context.Context, request *regentv1.ListDrainsRequest) (*regentv1.ListDrainsResponse, error) {
	_, stale, err := s.pce.Desired.Read(ctx)
	if err != nil {
		return nil, err
	}
	page, token, err := list(ctx, request, s.all)
	return &regentv1.ListDrainsResponse{Drains: page, NextPageToken: token, Stale: stale}, err
}

func (s *drainService) ListRemainingLsps(ctx context.Context, request *regentv1.ListRemainingLspsRequest) (*regentv1.ListRemainingLspsResponse, error) {
	id, err := idOf("parent", request.GetParent(), desired.DrainPrefix)
	if err != nil {
		return nil, err
	}
	_, stale, err := s.pce.Desired.Read(ctx)
	if err != nil {
		return nil, err
	}
	report := s.pce.DrainReports()[id]
	if report == nil {
		return nil, notFound("drain", id, stale)
	}
	page, token, err := list(ctx, request, remaining(report.Remnants))
	return &regentv1.ListRemainingLspsResponse{RemainingLsps: page, NextPageToken: token}, err
}

func remaining(remnants []drain.Remnant) source[*regentv1.RemainingLsp] {
	return func(from string) iter.Seq2[string, *regentv1.RemainingLsp] {
		router, name := pce.SplitKey(from)
		start, _ := slices.BinarySearchFunc(remnants, drain.Remnant{Router: router, Name: name}, drain.Remnant.Compare)
		return func(yield func(string, *regentv1.RemainingLsp) bool) {
			for _, r := range remnants[start:] {
				if !yield(pce.LSPKey(r.Router, r.Name), view.RemainingLSP(&r)) {
					return
				}
			}
		}
	}
}

func (s *drainService) CreateDrain(ctx context.Context, request *regentv1.CreateDrainRequest) (*regentv1.Drain, error) {
	given := request.GetDrain()
	id := cmp.Or(request.GetDrainId(), desired.DrainID(given.GetSpec()))
	return s.put(ctx, id, request.GetValidateOnly(), func(tx *desired.Tx) error {
		state := tx.State()
		existed := state.Drain(id) != nil
		outcome, err := tx.PutDrain(id, &regentv1.Drain{Spec: given.GetSpec(), Labels: given.GetLabels()})
		if err := created("drain", id, existed, outcome, err); err != nil || existed {
			return err
		}
		if state.Topology() == nil {
			return state.NoTopology()
		}
		_, _, err = state.Drain(id).Locate(state.Topology().Graph)
		return under("drain", err)
	})
}

func (s *drainService) UpdateDrain(ctx context.Context, request *regentv1.UpdateDrainRequest) (*regentv1.Drain, error) {
	given := request.GetDrain()
	id, err := idOf("drain.name", given.GetName(), desired.DrainPrefix)
	if err != nil {
		return nil, err
	}
	return s.put(ctx, id, request.GetValidateOnly(), func(tx *desired.Tx) error {
		var current *regentv1.Drain
		if drain := tx.State().Drain(id); drain != nil {
			current = drain.Resource
		}
		whole, err := updated("drain", id, current, given, request)
		if err != nil {
			return err
		}
		_, err = tx.PutDrain(id, whole)
		return under("drain", err)
	})
}

func (s *drainService) put(ctx context.Context, id string, validateOnly bool, change func(*desired.Tx) error) (written *regentv1.Drain, err error) {
	err = s.write(ctx, validateOnly, func(tx *desired.Tx) error {
		if err := change(tx); err != nil {
			return err
		}
		written = tx.State().Drain(id).Resource
		return under("drain", tx.CheckDrain(id))
	})
	return written, err
}

func (s *drainService) DeleteDrain(ctx context.Context, request *regentv1.DeleteDrainRequest) (*emptypb.Empty, error) {
	id, err := idOf("name", request.GetName(), desired.DrainPrefix)
	if err != nil {
		return nil, err
	}
	return &emptypb.Empty{}, s.write(ctx, request.GetValidateOnly(), func(tx *desired.Tx) error {
		return allowing(request.GetAllowMissing(), tx.DeleteDrain(id, request.GetEtag()))
	})
}
