package northbound

import (
	"context"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/access"
	"github.com/regent-pce/regent/internal/desired"
)

type controllerService struct {
	regentv1.UnimplementedControllerServiceServer
	*api
}

func (s *controllerService) GetStatus(context.Context, *regentv1.GetStatusRequest) (*regentv1.ControllerStatus, error) {
	return s.pce.Status(), nil
}

var callerRoles = map[access.Role]regentv1.Caller_Role{
	access.Viewer: regentv1.Caller_ROLE_VIEWER, access.Operator: regentv1.Caller_ROLE_OPERATOR, access.Admin: regentv1.Caller_ROLE_ADMIN,
}

func (s *controllerService) GetCaller(ctx context.Context, _ *regentv1.GetCallerRequest) (*regentv1.Caller, error) {
	caller := callOf(ctx).caller
	return &regentv1.Caller{Name: caller.Name, Role: callerRoles[caller.Role]}, nil
}

func (s *controllerService) Pause(ctx context.Context, request *regentv1.PauseRequest) (*regentv1.ControllerStatus, error) {
	return s.setPause(ctx, &desired.Pause{Reason: request.GetReason()})
}

func (s *controllerService) Resume(ctx context.Context, _ *regentv1.ResumeRequest) (*regentv1.ControllerStatus, error) {
	return s.setPause(ctx, nil)
}

func (s *controllerService) AllowRemovals(ctx context.Context, _ *regentv1.AllowRemovalsRequest) (*regentv1.ControllerStatus, error) {
	if err := s.write(ctx, false, (*desired.Tx).AllowRemovals); err != nil {
		return nil, err
	}
	return s.pce.Status(), nil
}

func (s *controllerService) setPause(ctx context.Context, pause *desired.Pause) (*regentv1.ControllerStatus, error) {
	if err := s.write(ctx, false, func(tx *desired.Tx) error { return tx.SetPause(pause) }); err != nil {
		return nil, err
	}
	return s.pce.Status(), nil
}

func (s *controllerService) BatchApply(ctx context.Context, request *regentv1.BatchApplyRequest) (response *regentv1.BatchApplyResponse, err error) {
	err = s.write(ctx, request.GetValidateOnly(), func(tx *desired.Tx) error {
		results, err := s.apply(tx, request.GetResources())
		response = &regentv1.BatchApplyResponse{Results: results}
		return err
	})
	return response, err
}
