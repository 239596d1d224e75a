package northbound

import (
	"context"
	"fmt"
	"io"
	"net/http"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/encoding/protojson"

	"github.com/regent-pce/regent/api/openapi"
	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/web"
)

func (a *api) newHTTPHandler(ctx context.Context, conn *grpc.ClientConn) (http.Handler, error) {
	// Unlike the gateway's default, a misspelt field is an error: ignoring a bound would be worse.
	strict := &runtime.JSONPb{MarshalOptions: protojson.MarshalOptions{EmitDefaultValues: true}}
	gateway := runtime.NewServeMux(
		runtime.WithMarshalerOption(runtime.MIMEWildcard, strict),
		// Otherwise "curl -d" to a route that takes no POST is answered as a successful GET.
		runtime.WithDisablePathLengthFallback())
	for _, register := range []func(context.Context, *runtime.ServeMux, *grpc.ClientConn) error{
		regentv1.RegisterControllerServiceHandler, regentv1.RegisterIntentServiceHandler, regentv1.RegisterLspServiceHandler,
		regentv1.RegisterPolicyServiceHandler,
		regentv1.RegisterBgpPeerServiceHandler,
		regentv1.RegisterDrainServiceHandler,
		regentv1.RegisterEventServiceHandler,
		regentv1.RegisterPathServiceHandler, regentv1.RegisterPeerServiceHandler, regentv1.RegisterReplicaServiceHandler,
		regentv1.RegisterSessionServiceHandler, regentv1.RegisterGroupServiceHandler,
		regentv1.RegisterTopologyServiceHandler,
		regentv1.RegisterWhatIfServiceHandler,
	} {
		if err := register(ctx, gateway, conn); err != nil {
			return nil, err
		}
	}

	mux := &guardedMux{guard: a.guard}
	mux.Handle("/v1/", onlyJSON(limitBody(keepURL(gateway))))
	mux.HandleFunc("GET /{$}", web.Serve)
	mux.HandleFunc("GET "+web.Prefix, web.Serve)
	mux.HandleFunc("GET /openapi.json", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		_, _ = io.WriteString(w, openapi.Document)
	})
	mux.Handle("GET /metrics", a.pce.Metrics.Handler())
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		select {
		case <-a.pce.Loaded():
			fmt.Fprintln(w, "ok")
		default:
			http.Error(w, "the store has not been read yet", http.StatusServiceUnavailable)
		}
	})
	return &mux.mux, mux.err
}
