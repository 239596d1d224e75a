package northbound_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/testbed"
)

func TestLinkBookings(t *testing.T) {
	r := start(t)
	connect(t, r)
	r.Apply("{kind: Intent, name: one, headend: a, endpoint: d, color: 1, bandwidth: 3Gbps}", "{kind: Intent, name: two, headend: a, endpoint: b, color: 2, bandwidth: 1Gbps}")
	r.AwaitInstalled("one")
	r.AwaitInstalled("two")

	var got []string
	for request, more := (&regentv1.ListLinkBookingsRequest{PageSize: 1}), true; more; more = request.GetPageToken() != "" {
		page := must(r.ListLinkBookings(t.Context(), request))(t)
		for _, b := range page.GetLinkBookings() {
			got = append(got, fmt.Sprint(b.GetId().GetFromNode(), b.GetId().GetToNode(), " ", b.GetBookedBps()))
		}
		request.PageToken = page.GetNextPageToken()
	}
	equal(t, "bookings", strings.Join(got, ", "), "ab 4000000000, bd 3000000000")
	rest(t, r, "GET /v1/status", http.StatusOK, `"intentCounts":[{"state":"STATE_INSTALLED","count":2}]`)
}

func TestAlgorithmLinks(t *testing.T) {
	r := start(t)
	// d takes no part, and the definition leaves out the link between b and c.
	joined := strings.NewReplacer("{0: 1}", "{0: 1, 128: 11}", "{0: 2}", "{0: 2, 128: 12}", "{0: 3}", "{0: 3, 128: 13}")
	r.Apply(joined.Replace(testbed.Diamond) + "flexAlgos: [{algorithm: 128, excludeAny: [leased]}]")

	get := func(id string) (*regentv1.Algorithm, error) {
		return r.GetAlgorithm(t.Context(), &regentv1.GetAlgorithmRequest{Name: "topology/algorithms/" + id})
	}
	var got []string
	for _, link := range must(get("128"))(t).GetLinks() {
		got = append(got, link.GetFromNode()+link.GetToNode())
	}
	equal(t, "links", strings.Join(got, " "), "ab ba ac ca")
	refused(t, errorOf(get("129")), codes.NotFound)
	refused(t, errorOf(get("1")), codes.InvalidArgument, "name")
	refused(t, errorOf(get("384")), codes.InvalidArgument, "name")
}

func TestCaller(t *testing.T) {
	realm := testbed.NewRealm(t, "")
	r, _ := startSecured(t, realm)
	for role, want := range map[string]regentv1.Caller_Role{
		"viewer": regentv1.Caller_ROLE_VIEWER, "operator": regentv1.Caller_ROLE_OPERATOR, "admin": regentv1.Caller_ROLE_ADMIN,
	} {
		caller := must(realm.Token(role).Dial(t, r.GRPCAddr()).GetCaller(t.Context(), &regentv1.GetCallerRequest{}))(t)
		equal(t, "name", caller.GetName(), "token:"+role)
		equal(t, "role", caller.GetRole(), want)
	}
}
