// Package view puts what the controller knows into the API's messages.
package view

import (
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/desired"
	"github.com/regent-pce/regent/internal/pathspec"
	"github.com/regent-pce/regent/internal/pce"
	"github.com/regent-pce/regent/internal/reconcile"
	"github.com/regent-pce/regent/internal/route"
)

// Intent returns an intent with its status. A status of another spec is left out.
func Intent(intent *desired.Intent, status pce.IntentStatus) *regentv1.Intent {
	r := intent.Resource
	out := &regentv1.Intent{
		Name: r.GetName(), Spec: r.GetSpec(), Labels: r.GetLabels(), Etag: r.GetEtag(), Uid: r.GetUid(),
		Generation: r.GetGeneration(), CreateTime: r.GetCreateTime(), UpdateTime: r.GetUpdateTime(), Associations: r.GetAssociations(),
	}
	if status.Status == nil || !status.Intent.SameSpec(intent) {
		return out
	}
	out.Status = &regentv1.IntentStatus{
		State: status.State, Reason: status.Reason, ObservedGeneration: r.GetGeneration(), StateChangeTime: timestamp(status.Since),
	}
	out.Status.Protection, out.Status.Missing, out.Status.BlamedPolicies = status.Protection, status.Missing, status.Blamed
	for _, lsp := range status.LSPs {
		out.Status.Lsps = append(out.Status.Lsps, intentLSP(status.Status, lsp))
	}
	return out
}

func intentLSP(status *reconcile.Status, lsp reconcile.LSPStatus) *regentv1.IntentLsp {
	out := &regentv1.IntentLsp{
		Role: lsp.Role, SymbolicName: lsp.Name, Installed: lsp.State == regentv1.IntentStatus_STATE_INSTALLED,
		RetryTime: timestamp(lsp.Retry), Error: routerError(lsp.Failure.Code), PolicyBounds: lsp.Bounds,
	}
	if lsp.Name != "" {
		out.Lsp = LSPName(lsp.Router, lsp.Name)
	}
	if len(lsp.Path.Segments) > 0 {
		out.Path = pathspec.Path(status.Engine, lsp.Path)
		out.Path.Relaxed = lsp.Relaxed
	}
	if !route.Same(lsp.Reported, lsp.Path.Route()) {
		out.ReportedPath, _ = pathspec.Followed(status.Engine, lsp.Router.String(), lsp.Reported)
	}
	var wanted route.Tree
	if t := lsp.Tree; t != nil {
		out.Tree, wanted = pathspec.Tree(status.Engine, t.Tree, t.Ends), t.Routes
		out.Tree.Relaxed = lsp.Relaxed
	}
	if !lsp.ReportedTree.Same(wanted) {
		out.ReportedTree = pathspec.FollowedTree(status.Engine, lsp.Router.String(), lsp.ReportedTree)
	}
	return out
}

// PendingDelete returns an LSP of the intent with this ID that is on its way out.
func PendingDelete(id string, lsp reconcile.LSPStatus) *regentv1.PendingDelete {
	return &regentv1.PendingDelete{
		Lsp: LSPName(lsp.Router, lsp.Name), Intent: desired.IntentPrefix + id,
		RouterId: lsp.Router.String(), SymbolicName: lsp.Name, Reason: lsp.Reason,
	}
}

func timestamp(t time.Time) *timestamppb.Timestamp {
	if t.IsZero() {
		return nil
	}
	return timestamppb.New(t)
}
