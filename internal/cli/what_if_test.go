package cli

import (
	"context"
	"io"
	"net"
	"path/filepath"
	"slices"
	"testing"

	"google.golang.org/grpc"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
)

// A deadlineSpy says of each call whether it has a deadline.
type deadlineSpy struct {
	regentv1.UnimplementedControllerServiceServer
	regentv1.UnimplementedWhatIfServiceServer
	limited chan bool
}

func (s *deadlineSpy) note(ctx context.Context) {
	_, limited := ctx.Deadline()
	s.limited <- limited
}

func (s *deadlineSpy) GetStatus(ctx context.Context, _ *regentv1.GetStatusRequest) (*regentv1.ControllerStatus, error) {
	s.note(ctx)
	return new(regentv1.ControllerStatus), nil
}

func (s *deadlineSpy) WhatIf(ctx context.Context, _ *regentv1.WhatIfRequest) (*regentv1.WhatIfResponse, error) {
	s.note(ctx)
	return new(regentv1.WhatIfResponse), nil
}

func TestOnlyAGivenTimeoutLimitsAWhatIf(t *testing.T) {
	t.Setenv("REGENT_CONTEXTS", filepath.Join(t.TempDir(), "contexts.yaml"))
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	server, spy := grpc.NewServer(), &deadlineSpy{limited: make(chan bool, 2)}
	regentv1.RegisterControllerServiceServer(server, spy)
	regentv1.RegisterWhatIfServiceServer(server, spy)
	go func() { _ = server.Serve(listener) }() // until Stop
	defer server.Stop()

	for _, flags := range [][]string{nil, {"--timeout", "1h"}} {
		a := &app{stdout: io.Discard, stderr: io.Discard}
		root := a.rootCommand()
		root.SetArgs(slices.Concat([]string{"what-if", "--fail-node", "a", "--server", listener.Addr().String()}, flags))
		if err := root.ExecuteContext(t.Context()); err != nil {
			t.Fatal(err)
		}
		a.client.close()
		if len(spy.limited) != 2 || !<-spy.limited {
			t.Fatalf("with %q, no call with a deadline comes first", flags)
		}
		if limited := <-spy.limited; limited != (flags != nil) {
			t.Errorf("with %q, that the what-if has a deadline is %v", flags, limited)
		}
	}
}
