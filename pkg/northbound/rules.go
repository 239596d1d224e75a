package northbound

import (
	gnmipb "github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/reflection/grpc_reflection_v1"
	"google.golang.org/grpc/reflection/grpc_reflection_v1alpha"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/access"
	"github.com/regent-pce/regent/internal/cluster/relaypb"
)

// A rule says who may make a call. The zero rule admits nobody.
type rule struct {
	// role is the least that is needed.
	role access.Role
	// changes has a gRPC call logged, with who made it.
	changes          bool
	anyone, replicas bool
}

var (
	forAnyone    = rule{anyone: true}
	forReplicas  = rule{replicas: true}
	forViewers   = rule{role: access.Viewer}
	forOperators = rule{role: access.Operator, changes: true}
	forAdmins    = rule{role: access.Admin, changes: true}
)

func (r rule) admits(caller access.Caller) bool {
	return r.anyone || r.replicas && caller.Replica || r.role != access.None && caller.Role >= r.role
}

// routeRules has the HTTP server's patterns.
var routeRules = map[string]rule{
	"GET /{$}":          forAnyone, // the console's files, which ask for a token themselves
	"GET /console/":     forAnyone,
	"GET /healthz":      forAnyone,
	"GET /readyz":       forAnyone,
	"GET /metrics":      forViewers,
	"GET /openapi.json": forViewers,
	"/v1/":              forViewers, // and then the rule of the method

	"/debug/pprof/":        forAdmins,
	"/debug/pprof/profile": forAdmins,
	"/debug/pprof/symbol":  forAdmins,
	"/debug/pprof/trace":   forAdmins,
}

// methodRules has the gRPC methods, and with them the REST routes. Whatever the method,
// only an admin writes a resource that decides who may connect: see [call.review].
var methodRules = map[string]rule{
	regentv1.BgpPeerService_GetBgpPeer_FullMethodName:    forViewers,
	regentv1.BgpPeerService_ListBgpPeers_FullMethodName:  forViewers,
	regentv1.BgpPeerService_CreateBgpPeer_FullMethodName: forAdmins,
	regentv1.BgpPeerService_UpdateBgpPeer_FullMethodName: forAdmins,
	regentv1.BgpPeerService_DeleteBgpPeer_FullMethodName: forAdmins,
	regentv1.BgpPeerService_WatchBgpPeers_FullMethodName: forViewers,

	regentv1.ControllerService_GetStatus_FullMethodName:     forViewers,
	regentv1.ControllerService_GetCaller_FullMethodName:     forViewers,
	regentv1.ControllerService_BatchApply_FullMethodName:    forOperators,
	regentv1.ControllerService_Pause_FullMethodName:         forOperators,
	regentv1.ControllerService_AllowRemovals_FullMethodName: forAdmins,
	regentv1.ControllerService_Resume_FullMethodName:        forOperators,

	regentv1.DrainService_GetDrain_FullMethodName:          forViewers,
	regentv1.DrainService_ListDrains_FullMethodName:        forViewers,
	regentv1.DrainService_CreateDrain_FullMethodName:       forOperators,
	regentv1.DrainService_UpdateDrain_FullMethodName:       forOperators,
	regentv1.DrainService_DeleteDrain_FullMethodName:       forOperators,
	regentv1.DrainService_ListRemainingLsps_FullMethodName: forViewers,

	regentv1.EventService_GetEvent_FullMethodName:   forViewers,
	regentv1.EventService_ListEvents_FullMethodName: forViewers,

	regentv1.GroupService_GetGroup_FullMethodName:   forViewers,
	regentv1.GroupService_ListGroups_FullMethodName: forViewers,

	regentv1.IntentService_GetIntent_FullMethodName:          forViewers,
	regentv1.IntentService_ListIntents_FullMethodName:        forViewers,
	regentv1.IntentService_CreateIntent_FullMethodName:       forOperators,
	regentv1.IntentService_UpdateIntent_FullMethodName:       forOperators,
	regentv1.IntentService_DeleteIntent_FullMethodName:       forOperators,
	regentv1.IntentService_AdoptLsps_FullMethodName:          forOperators,
	regentv1.IntentService_WatchIntents_FullMethodName:       forViewers,
	regentv1.IntentService_ListPendingDeletes_FullMethodName: forViewers,

	regentv1.LspService_GetLsp_FullMethodName:         forViewers,
	regentv1.LspService_ListLsps_FullMethodName:       forViewers,
	regentv1.LspService_WatchLsps_FullMethodName:      forViewers,
	regentv1.LspService_RequestControl_FullMethodName: forOperators,
	regentv1.LspService_ReleaseControl_FullMethodName: forOperators,

	regentv1.PathService_Reoptimize_FullMethodName:  forOperators,
	regentv1.PathService_ComputePath_FullMethodName: forViewers,

	regentv1.PeerService_GetPeer_FullMethodName:    forViewers,
	regentv1.PeerService_ListPeers_FullMethodName:  forViewers,
	regentv1.PeerService_CreatePeer_FullMethodName: forAdmins,
	regentv1.PeerService_UpdatePeer_FullMethodName: forAdmins,
	regentv1.PeerService_DeletePeer_FullMethodName: forAdmins,
	regentv1.PeerService_WatchPeers_FullMethodName: forViewers,

	regentv1.PolicyService_GetPolicy_FullMethodName:     forViewers,
	regentv1.PolicyService_ListPolicies_FullMethodName:  forViewers,
	regentv1.PolicyService_CreatePolicy_FullMethodName:  forOperators,
	regentv1.PolicyService_UpdatePolicy_FullMethodName:  forOperators,
	regentv1.PolicyService_DeletePolicy_FullMethodName:  forOperators,
	regentv1.PolicyService_WatchPolicies_FullMethodName: forViewers,

	regentv1.ReplicaService_GetReplica_FullMethodName:   forViewers,
	regentv1.ReplicaService_ListReplicas_FullMethodName: forViewers,
	regentv1.ReplicaService_Handover_FullMethodName:     forAdmins,

	regentv1.SessionService_GetSession_FullMethodName:    forViewers,
	regentv1.SessionService_ListSessions_FullMethodName:  forViewers,
	regentv1.SessionService_TraceRouter_FullMethodName:   forViewers,
	regentv1.SessionService_WatchSessions_FullMethodName: forViewers,

	regentv1.TopologyService_GetTopology_FullMethodName:        forViewers,
	regentv1.TopologyService_UpdateTopology_FullMethodName:     forOperators,
	regentv1.TopologyService_DeleteTopology_FullMethodName:     forOperators,
	regentv1.TopologyService_ListNodes_FullMethodName:          forViewers,
	regentv1.TopologyService_ListLinks_FullMethodName:          forViewers,
	regentv1.TopologyService_ListLinkBookings_FullMethodName:   forViewers,
	regentv1.TopologyService_GetAlgorithm_FullMethodName:       forViewers,
	regentv1.TopologyService_UpdateLinks_FullMethodName:        forOperators,
	regentv1.TopologyService_ListLinkOverrides_FullMethodName:  forViewers,
	regentv1.TopologyService_ClearLinkOverrides_FullMethodName: forOperators,
	regentv1.TopologyService_WatchTopology_FullMethodName:      forViewers,

	regentv1.WhatIfService_WhatIf_FullMethodName:       forViewers,
	regentv1.WhatIfService_RankFailures_FullMethodName: forViewers,

	gnmipb.GNMI_Capabilities_FullMethodName: forViewers,
	gnmipb.GNMI_Get_FullMethodName:          forViewers,
	gnmipb.GNMI_Set_FullMethodName:          forOperators,
	gnmipb.GNMI_Subscribe_FullMethodName:    forViewers,

	grpc_health_v1.Health_Check_FullMethodName: forViewers,
	grpc_health_v1.Health_List_FullMethodName:  forViewers,
	grpc_health_v1.Health_Watch_FullMethodName: forViewers,

	grpc_reflection_v1.ServerReflection_ServerReflectionInfo_FullMethodName:      forViewers,
	grpc_reflection_v1alpha.ServerReflection_ServerReflectionInfo_FullMethodName: forViewers,

	relaypb.RelayService_Follow_FullMethodName: forReplicas,
	relaypb.RelayService_Settle_FullMethodName: forReplicas,
	relaypb.RelayService_Answer_FullMethodName: forReplicas,
	relaypb.RelayService_Yield_FullMethodName:  forReplicas,
}
