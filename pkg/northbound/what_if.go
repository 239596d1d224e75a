package northbound

import (
	"cmp"
	"context"
	"errors"
	"regexp"
	"strconv"
	"strings"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/desired"
	"github.com/regent-pce/regent/internal/invalid"
	"github.com/regent-pce/regent/internal/reconcile"
	"github.com/regent-pce/regent/internal/whatif"
)

type whatIfService struct {
	regentv1.UnimplementedWhatIfServiceServer
	*api
	predictor *whatif.Predictor
}

func newWhatIfService(a *api) *whatIfService {
	return &whatIfService{api: a, predictor: whatif.New(whatif.Source{
		World: a.pce.World,
		Status: func(id string) *reconcile.Status {
			_, status := a.pce.Intent(id)
			return status.Status
		},
	})}
}

func (s *whatIfService) WhatIf(ctx context.Context, request *regentv1.WhatIfRequest) (response *regentv1.WhatIfResponse, err error) {
	err = s.predict(ctx, func(ctx context.Context, stale bool) (err error) {
		limits := whatif.Limits{Impacts: request.GetMaxImpacts(), LinkLoads: request.GetMaxLinkLoads()}
		if response, err = s.predictor.WhatIf(ctx, s.scenario(request.GetScenario()), limits); err == nil {
			response.Stale = stale
		}
		return err
	})
	return response, err
}

func (s *whatIfService) RankFailures(request *regentv1.RankFailuresRequest, out grpc.ServerStreamingServer[regentv1.RankFailuresResponse]) error {
	return s.predict(out.Context(), func(ctx context.Context, stale bool) error {
		ranking := whatif.Ranking{Kind: request.GetKind(), Scenario: s.scenario(request.GetScenario()), Limit: request.GetMaxFailures()}
		return s.predictor.Rank(ctx, ranking, func(response *regentv1.RankFailuresResponse) error {
			response.Stale = stale
			return out.Send(response)
		})
	})
}

// predict runs f once the replica has every acknowledged write, and ends it at shutdown.
func (s *whatIfService) predict(ctx context.Context, f func(ctx context.Context, stale bool) error) error {
	_, stale, err := s.pce.Desired.Read(ctx)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(s.running, cancel)()
	switch err := f(ctx, stale); {
	case errors.Is(err, whatif.ErrNoTopology):
		return status.Error(codes.FailedPrecondition, err.Error())
	case errors.Is(err, whatif.ErrBusy):
		return status.Error(codes.ResourceExhausted, err.Error())
	case err != nil && s.running.Err() != nil:
		return status.Error(codes.Unavailable, "this replica is stopping")
	default:
		return under("scenario", err)
	}
}

// scenario makes its edits by the code that would make them for real, so the same ones are refused.
func (s *whatIfService) scenario(given *regentv1.Scenario) whatif.Scenario {
	return whatif.Scenario{Scenario: given, Edit: func(tx *desired.Tx) error {
		err := cmp.Or(
			notApplied("deleted_intents", given.GetDeletedIntents(), given.GetIntents()),
			notApplied("deleted_policies", given.GetDeletedPolicies(), given.GetPolicies()),
			changeLinks(tx, given.GetLinkChanges()),
		)
		if err != nil {
			return err
		}
		err = deleteEach("deleted_intents", given.GetDeletedIntents(), desired.IntentPrefix, func(id string) error { return tx.DeleteIntent(id, "") })
		if err != nil {
			return err
		}
		if err := s.putEach(tx, given); err != nil {
			return err
		}
		return deleteEach("deleted_policies", given.GetDeletedPolicies(), desired.PolicyPrefix, func(id string) error { return tx.DeletePolicy(id, "", s.pce) })
	}}
}

// notApplied refuses to delete what is also applied, since the changes of a scenario have no order.
func notApplied[R interface{ GetName() string }](field string, deleted []string, applied []R) error {
	names := make(map[string]bool, len(applied))
	for _, resource := range applied {
		names[resource.GetName()] = true
	}
	for i, name := range deleted {
		if names[name] {
			return invalid.At(invalid.Index(field, i), "%s is both applied and deleted", name)
		}
	}
	return nil
}

func changeLinks(tx *desired.Tx, changes []*regentv1.LinkChange) error {
	for i, change := range changes {
		field, given := invalid.Index("link_changes", i), change.GetLink()
		current, err := tx.State().Topology().Link(given.GetId())
		if err != nil {
			return invalid.Under(field+".link.id", err)
		}
		link, err := masked(current, given, change.GetUpdateMask())
		if err != nil {
			return under(field, err)
		}
		err = tx.OverrideLinks([]desired.LinkChange{{Link: link, Fields: maskedFields(given, change.GetUpdateMask())}}, "")
		if err != nil {
			return renamed(err, func(path string) string { return field + ".link" + strings.TrimPrefix(path, "links[0]") })
		}
	}
	return nil
}

func deleteEach(field string, names []string, prefix string, remove func(id string) error) error {
	for i, name := range names {
		id, err := idOf(invalid.Index(field, i), name, prefix)
		if err == nil {
			err = remove(id)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

var batchField = regexp.MustCompile(`(?s)^resources\[(\d+)\]\.\w+(.*)$`)

func (s *whatIfService) putEach(tx *desired.Tx, given *regentv1.Scenario) error {
	var resources []*regentv1.Resource
	var fields []string
	for i, intent := range given.GetIntents() {
		resources, fields = append(resources, &regentv1.Resource{Kind: &regentv1.Resource_Intent{Intent: intent}}), append(fields, invalid.Index("intents", i))
	}
	for i, policy := range given.GetPolicies() {
		resources, fields = append(resources, &regentv1.Resource{Kind: &regentv1.Resource_Policy{Policy: policy}}), append(fields, invalid.Index("policies", i))
	}
	_, err := s.apply(tx, resources)
	return renamed(err, func(path string) string {
		match := batchField.FindStringSubmatch(path)
		if match == nil {
			return path
		}
		position, _ := strconv.Atoi(match[1])
		return fields[position] + match[2]
	})
}

// renamed gives an error's fields other paths, and keeps its kind.
func renamed(err error, rename func(path string) string) error {
	faults, hasFields := errors.AsType[invalid.Fields](err)
	if !hasFields {
		return err
	}
	var out invalid.Fields
	for _, fault := range faults {
		out.Add(rename(fault.Path), "%s", fault.Cause)
	}
	if errors.Is(err, desired.ErrDuplicate) {
		return errors.Join(desired.ErrDuplicate, out)
	}
	return out
}
