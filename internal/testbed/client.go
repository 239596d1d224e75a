// Package testbed starts replicas for tests, in the test's process or in their
// own, and drives them through the public API.
package testbed

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/protobuf/types/known/fieldmaskpb"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/manifest"
	"github.com/regent-pce/regent/internal/testenv"
)

// A Client has every service of one replica. Its own methods fail the test on an error.
type Client struct {
	regentv1.ControllerServiceClient
	regentv1.GroupServiceClient
	regentv1.IntentServiceClient
	regentv1.LspServiceClient
	regentv1.PathServiceClient
	regentv1.PeerServiceClient
	regentv1.PolicyServiceClient
	regentv1.ReplicaServiceClient
	regentv1.SessionServiceClient
	regentv1.TopologyServiceClient
	regentv1.WhatIfServiceClient

	Conn *grpc.ClientConn
	t    testing.TB
}

// NewClient returns a client, which is closed when the test ends.
func NewClient(t testing.TB, address string, options ...grpc.DialOption) *Client {
	t.Helper()
	quick := backoff.Config{BaseDelay: 20 * time.Millisecond, Multiplier: 1.5, MaxDelay: 200 * time.Millisecond}
	conn, err := grpc.NewClient("passthrough:///"+address, append([]grpc.DialOption{
		grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithConnectParams(grpc.ConnectParams{Backoff: quick, MinConnectTimeout: 20 * time.Second}),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(256 << 20)),
	}, options...)...)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return &Client{
		regentv1.NewControllerServiceClient(conn), regentv1.NewGroupServiceClient(conn), regentv1.NewIntentServiceClient(conn), regentv1.NewLspServiceClient(conn),
		regentv1.NewPathServiceClient(conn), regentv1.NewPeerServiceClient(conn), regentv1.NewPolicyServiceClient(conn), regentv1.NewReplicaServiceClient(conn),
		regentv1.NewSessionServiceClient(conn), regentv1.NewTopologyServiceClient(conn), regentv1.NewWhatIfServiceClient(conn), conn, t,
	}
}

// Parse returns the resources in a YAML text.
func Parse(t testing.TB, yaml string) []*regentv1.Resource {
	t.Helper()
	documents, err := manifest.Parse("test.yaml", []byte(yaml))
	if err != nil {
		t.Fatal(err)
	}
	resources := make([]*regentv1.Resource, len(documents))
	for i, document := range documents {
		resources[i] = document.Resource
	}
	return resources
}

// Apply applies YAML documents in one batch.
func (c *Client) Apply(documents ...string) {
	c.t.Helper()
	c.ApplyResources(Parse(c.t, strings.Join(documents, "\n---\n"))...)
}

// ApplyResources applies resources in one batch.
func (c *Client) ApplyResources(resources ...*regentv1.Resource) {
	c.t.Helper()
	_, err := c.BatchApply(c.t.Context(), &regentv1.BatchApplyRequest{Resources: resources})
	c.must(err)
}

// Delete deletes an intent.
func (c *Client) Delete(id string) {
	c.t.Helper()
	_, err := c.DeleteIntent(c.t.Context(), &regentv1.DeleteIntentRequest{Name: "intents/" + id})
	c.must(err)
}

// ChangeLink changes the first link between two nodes, in both directions.
func (c *Client) ChangeLink(a, b string, change func(*regentv1.Link)) {
	c.t.Helper()
	filter := fmt.Sprintf("id.index = 0 AND ((id.from_node = %q AND id.to_node = %q) OR (id.from_node = %[2]q AND id.to_node = %[1]q))", a, b)
	found, err := c.ListLinks(c.t.Context(), &regentv1.ListLinksRequest{Filter: filter})
	c.must(err)
	for _, link := range found.GetLinks() {
		change(link)
	}
	_, err = c.UpdateLinks(c.t.Context(), &regentv1.UpdateLinksRequest{Links: found.GetLinks(), UpdateMask: &fieldmaskpb.FieldMask{Paths: []string{"*"}}})
	c.must(err)
}

// AwaitIntent waits until an intent is in a state, with a reason that contains because.
func (c *Client) AwaitIntent(id string, state regentv1.IntentStatus_State, because string) (intent *regentv1.Intent) {
	c.t.Helper()
	testenv.Eventually(c.t, func() (err error) {
		if intent, err = c.GetIntent(c.t.Context(), &regentv1.GetIntentRequest{Name: "intents/" + id}); err != nil {
			return err
		}
		if status := intent.GetStatus(); status.GetState() != state || !strings.Contains(status.GetReason(), because) {
			return fmt.Errorf("intent %s is %v (%s), want %v (%s)", id, status.GetState(), status.GetReason(), state, because)
		}
		return nil
	})
	return intent
}

// AwaitInstalled waits until an intent is installed, and returns its path.
func (c *Client) AwaitInstalled(id string) *regentv1.Path {
	c.t.Helper()
	return c.AwaitIntent(id, regentv1.IntentStatus_STATE_INSTALLED, "").GetStatus().GetLsps()[0].GetPath()
}

// AwaitStatus waits until the replica's summary satisfies reached.
func (c *Client) AwaitStatus(reached func(*regentv1.ControllerStatus) bool) {
	c.t.Helper()
	testenv.Eventually(c.t, func() error {
		status, err := c.GetStatus(c.t.Context(), &regentv1.GetStatusRequest{})
		if err == nil && !reached(status) {
			return fmt.Errorf("the status is %v", status)
		}
		return err
	})
}

// Labels returns a path's label stack.
func Labels(path *regentv1.Path) []uint32 {
	var labels []uint32
	for _, segment := range path.GetSegments() {
		labels = append(labels, segment.GetLabel())
	}
	return labels
}

func (c *Client) must(err error) {
	c.t.Helper()
	if err != nil {
		c.t.Fatal(err)
	}
}
