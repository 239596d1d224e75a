package northbound_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"google.golang.org/genproto/googleapis/api/annotations"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/reflection/grpc_reflection_v1"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/regent-pce/regent/internal/service"
	"github.com/regent-pce/regent/internal/testbed"
	"github.com/regent-pce/regent/pkg/northbound"
)

// needs says who may make each call, apart from rules.go so that a slip in either shows.
// A method's REST routes are found in its .proto file.
var needs = map[string][]string{
	"anyone": {"GET /healthz", "GET /readyz", "GET /{$}", "GET /console/"},
	"viewer": {
		"GET /metrics", "GET /openapi.json", "/v1/",
		"Health.Check", "Health.List", "Health.Watch", "ServerReflection.ServerReflectionInfo",
		"gNMI.Capabilities", "gNMI.Get", "gNMI.Subscribe",
		"BgpPeerService.GetBgpPeer", "BgpPeerService.ListBgpPeers", "BgpPeerService.WatchBgpPeers",
		"DrainService.GetDrain", "DrainService.ListDrains", "DrainService.ListRemainingLsps",
		"ControllerService.GetStatus", "ControllerService.GetCaller",
		"EventService.GetEvent", "EventService.ListEvents", "GroupService.GetGroup", "GroupService.ListGroups",
		"IntentService.GetIntent", "IntentService.ListIntents", "IntentService.WatchIntents", "IntentService.ListPendingDeletes",
		"LspService.GetLsp", "LspService.ListLsps", "LspService.WatchLsps",
		"PathService.ComputePath", "WhatIfService.WhatIf", "WhatIfService.RankFailures",
		"PeerService.GetPeer", "PeerService.ListPeers", "PeerService.WatchPeers",
		"PolicyService.GetPolicy", "PolicyService.ListPolicies", "PolicyService.WatchPolicies",
		"ReplicaService.GetReplica", "ReplicaService.ListReplicas",
		"SessionService.GetSession", "SessionService.ListSessions", "SessionService.WatchSessions", "SessionService.TraceRouter",
		"TopologyService.GetTopology", "TopologyService.ListNodes", "TopologyService.ListLinks",
		"TopologyService.ListLinkOverrides", "TopologyService.WatchTopology", "TopologyService.ListLinkBookings", "TopologyService.GetAlgorithm",
	},
	"operator": {
		"gNMI.Set",
		"DrainService.CreateDrain", "DrainService.UpdateDrain", "DrainService.DeleteDrain",
		"ControllerService.BatchApply", "ControllerService.Pause", "ControllerService.Resume",
		"IntentService.CreateIntent", "IntentService.UpdateIntent", "IntentService.DeleteIntent", "IntentService.AdoptLsps",
		"LspService.RequestControl", "LspService.ReleaseControl",
		"PathService.Reoptimize",
		"PolicyService.CreatePolicy", "PolicyService.UpdatePolicy", "PolicyService.DeletePolicy",
		"TopologyService.UpdateTopology", "TopologyService.DeleteTopology", "TopologyService.UpdateLinks", "TopologyService.ClearLinkOverrides",
	},
	"admin": {
		"/debug/pprof/", "/debug/pprof/profile", "/debug/pprof/symbol", "/debug/pprof/trace",
		"BgpPeerService.CreateBgpPeer", "BgpPeerService.UpdateBgpPeer", "BgpPeerService.DeleteBgpPeer",
		"ControllerService.AllowRemovals",
		"PeerService.CreatePeer", "PeerService.UpdatePeer", "PeerService.DeletePeer",
		"ReplicaService.Handover",
	},
	"replica": {"RelayService.Follow", "RelayService.Settle", "RelayService.Answer", "RelayService.Yield"},
}

// startSecured returns a replica that holds the diamond, and whose own client is an admin's.
func startSecured(t *testing.T, realm *testbed.Realm) (*testbed.Replica, *testbed.Transcript) {
	t.Helper()
	log := new(testbed.Transcript)
	r := testbed.Start(t, service.Config{Access: realm.Access(), PprofListen: "127.0.0.1:0", Logger: log.Logger()})
	r.Client = realm.Certificate("admin").Dial(t, r.GRPCAddr())
	r.Apply(testbed.Diamond)
	return r, log
}

func TestEveryCallAsEveryone(t *testing.T) {
	issuer := testbed.StartIssuer(t)
	realm := testbed.NewRealm(t, issuer.Section())
	r, _ := startSecured(t, realm)
	calls := everyCall(t, r)

	type caller struct {
		user    testbed.User
		refusal codes.Code
		has     []string
	}
	callers := map[string]caller{
		"nobody":               {realm.Nobody(), codes.Unauthenticated, nil},
		"unknown token":        {realm.Token("stranger"), codes.Unauthenticated, nil},
		"unlisted certificate": {realm.Certificate("stranger"), codes.PermissionDenied, nil},
		"OIDC without a role":  {testbed.User{TLS: realm.Nobody().TLS, Token: issuer.Token("sales", nil)}, codes.PermissionDenied, nil},
		"replica":              {realm.Certificate("replica"), codes.PermissionDenied, []string{"replica"}},
	}
	roles := []string{"viewer", "operator", "admin"}
	for i, role := range roles {
		callers[role+" by certificate"] = caller{realm.Certificate(role), codes.PermissionDenied, roles[:i+1]}
		callers[role+" by token"] = caller{realm.Token(role), codes.PermissionDenied, roles[:i+1]}
		callers[role+" by OIDC"] = caller{testbed.User{TLS: realm.Nobody().TLS, Token: issuer.Token(role+"s", nil)}, codes.PermissionDenied, roles[:i+1]}
	}
	for name, c := range callers {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			conn, web := c.user.Dial(t, r.GRPCAddr()).Conn, c.user.HTTP(t)
			for _, call := range calls {
				want := c.refusal
				if call.needs == "anyone" || slices.Contains(c.has, call.needs) {
					want = codes.OK
				}
				if call.method != nil {
					equal(t, call.name, tryGRPC(t, conn, call.method), want)
				} else {
					equal(t, call.name, tryHTTP(t, web, r, call.name), want)
				}
			}
		})
	}
}

// A call is a gRPC method, or else the HTTP request in its name.
type call struct {
	name, needs string
	method      protoreflect.MethodDescriptor
}

// everyCall asks the server what it serves, and fails unless that is just what needs lists.
func everyCall(t *testing.T, r *testbed.Replica) (calls []call) {
	need := map[string]string{}
	for who, names := range needs {
		for _, name := range names {
			need[name] = who
		}
	}
	unseen := maps.Clone(need)
	lookUp := func(name string) string {
		if delete(unseen, name); need[name] == "" {
			t.Errorf("%s is new: give it a rule in rules.go, and list it in this test", name)
		}
		return need[name]
	}
	for _, pattern := range northbound.RoutePatterns() {
		request := strings.NewReplacer("{$}", "", "{", "", "}", "").Replace(pattern)
		if strings.HasPrefix(request, "/") {
			request = "GET " + request
		}
		calls = append(calls, call{name: request, needs: lookUp(pattern)})
	}
	for _, method := range servedMethods(t, r.Conn) {
		who := lookUp(fmt.Sprint(method.Parent().Name(), ".", method.Name()))
		calls = append(calls, call{string(method.FullName()), who, method})
		if rule := proto.GetExtension(method.Options(), annotations.E_Http).(*annotations.HttpRule); rule != nil {
			for _, binding := range append(rule.GetAdditionalBindings(), rule) {
				calls = append(calls, call{name: requestFor(binding), needs: who})
			}
		}
	}
	for name := range unseen {
		t.Errorf("%s is not served", name)
	}
	if t.Failed() {
		t.FailNow()
	}
	return calls
}

func servedMethods(t *testing.T, conn *grpc.ClientConn) (methods []protoreflect.MethodDescriptor) {
	stream := must(grpc_reflection_v1.NewServerReflectionClient(conn).ServerReflectionInfo(t.Context()))(t)
	request := &grpc_reflection_v1.ServerReflectionRequest{MessageRequest: &grpc_reflection_v1.ServerReflectionRequest_ListServices{}}
	equal(t, "asking for the services", errors.Join(stream.Send(request), stream.CloseSend()), nil)
	for _, listed := range must(stream.Recv())(t).GetListServicesResponse().GetService() {
		all := must(protoregistry.GlobalFiles.FindDescriptorByName(protoreflect.FullName(listed.GetName())))(t).(protoreflect.ServiceDescriptor).Methods()
		for i := range all.Len() {
			methods = append(methods, all.Get(i))
		}
	}
	return methods
}

// requestFor turns {patch: "/v1/{intent.name=intents/*}", body: "intent"} into "PATCH /v1/intents/x {}".
func requestFor(binding *annotations.HttpRule) string {
	message := binding.ProtoReflect()
	verb := message.WhichOneof(message.Descriptor().Oneofs().ByName("pattern"))
	path := regexp.MustCompile(`\{[\w.]+=|[{}]`).ReplaceAllString(message.Get(verb).String(), "")
	request := strings.ToUpper(string(verb.Name())) + " " + strings.ReplaceAll(path, "*", "x")
	if binding.GetBody() != "" {
		request += " {}"
	}
	return request
}

// tryGRPC sends an empty request. It returns OK if that got past the guard, whatever came of it then.
func tryGRPC(t *testing.T, conn *grpc.ClientConn, method protoreflect.MethodDescriptor) codes.Code {
	ctx, cancel := context.WithCancel(bounded(t))
	defer cancel()
	desc := &grpc.StreamDesc{ClientStreams: method.IsStreamingClient(), ServerStreams: method.IsStreamingServer()}
	stream := must(conn.NewStream(ctx, desc, fmt.Sprintf("/%s/%s", method.Parent().FullName(), method.Name())))(t)
	if err := stream.SendMsg(&emptypb.Empty{}); err != nil && !errors.Is(err, io.EOF) {
		t.Fatal(err)
	}
	switch code := status.Code(stream.RecvMsg(&emptypb.Empty{})); code {
	case codes.Unauthenticated, codes.PermissionDenied, codes.DeadlineExceeded:
		return code
	}
	return codes.OK
}

// tryHTTP is tryGRPC for "METHOD PATH [BODY]".
func tryHTTP(t *testing.T, client *http.Client, r *testbed.Replica, line string) codes.Code {
	method, rest, _ := strings.Cut(line, " ")
	path, body, _ := strings.Cut(rest, " ")
	url := "https://" + r.HTTPAddr() + path
	if strings.HasPrefix(path, "/debug/") {
		url = "https://" + r.PprofAddr() + path + "?seconds=1"
	}
	response, err := client.Do(must(http.NewRequestWithContext(bounded(t), method, url, strings.NewReader(body)))(t))
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	return map[int]codes.Code{http.StatusUnauthorized: codes.Unauthenticated, http.StatusForbidden: codes.PermissionDenied}[response.StatusCode]
}
