package northbound

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"buf.build/go/protovalidate"
	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/protoadapt"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/desired"
	"github.com/regent-pce/regent/internal/invalid"
	"github.com/regent-pce/regent/pkg/store"
)

// checkUnary validates a request, and gives the handler's error its status.
func checkUnary(ctx context.Context, request any, _ *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (any, error) {
	switch request.(type) {
	case *regentv1.UpdateIntentRequest, *regentv1.UpdatePeerRequest, *regentv1.UpdateBgpPeerRequest, *regentv1.UpdatePolicyRequest,
		*regentv1.UpdateDrainRequest:
		// These may hold part of a resource. It is validated once it is whole.
	default:
		if err := validate(request.(proto.Message)); err != nil {
			return nil, toStatus(err)
		}
	}
	response, err := handler(ctx, request)
	return response, toStatus(err)
}

func checkStream(service any, stream grpc.ServerStream, _ *grpc.StreamServerInfo, handler grpc.StreamHandler) error {
	return toStatus(handler(service, validatingStream{stream}))
}

type validatingStream struct{ grpc.ServerStream }

func (s validatingStream) RecvMsg(request any) error {
	if err := s.ServerStream.RecvMsg(request); err != nil {
		return err
	}
	return validate(request.(proto.Message))
}

// validate applies the rules in the .proto files.
func validate(message proto.Message) error {
	err := protovalidate.Validate(message)
	failure, ok := errors.AsType[*protovalidate.ValidationError](err)
	if !ok {
		return err
	}
	var faults invalid.Fields
	for _, violation := range failure.Violations {
		faults.Add(protovalidate.FieldPathString(violation.Proto.GetField()), "%s", violation.Proto.GetMessage())
	}
	return faults
}

// under places an error's field paths under a field of the request, and keeps its kind.
func under(path string, err error) error {
	if _, hasFields := errors.AsType[invalid.Fields](err); !hasFields {
		return err
	}
	if errors.Is(err, desired.ErrDuplicate) {
		return errors.Join(desired.ErrDuplicate, invalid.Under(path, err))
	}
	return invalid.Under(path, err)
}

func toStatus(err error) error {
	// A store's error may wrap etcd's own status, which is not the caller's business.
	if _, isStatus := status.FromError(err); isStatus && !errors.Is(err, store.ErrUnavailable) {
		return err
	}
	code, message, reason := codes.Internal, err.Error(), regentv1.ErrorReason_ERROR_REASON_UNSPECIFIED
	var details []protoadapt.MessageV1
	if faults, ok := errors.AsType[invalid.Fields](err); ok {
		code, message, details = codes.InvalidArgument, faults.Error(), append(details, badRequest(faults))
	}
	switch {
	case errors.Is(err, desired.ErrDuplicate):
		code, reason = codes.AlreadyExists, regentv1.ErrorReason_ERROR_REASON_DUPLICATE
	case errors.Is(err, desired.ErrExists):
		code = codes.AlreadyExists
	case errors.Is(err, desired.ErrNotFound):
		code = codes.NotFound
	case errors.Is(err, desired.ErrInUse):
		code = codes.FailedPrecondition
	case errors.Is(err, desired.ErrEtagMismatch):
		code, reason = codes.Aborted, regentv1.ErrorReason_ERROR_REASON_ETAG_MISMATCH
	case errors.Is(err, store.ErrUnavailable):
		code, reason = codes.Unavailable, regentv1.ErrorReason_ERROR_REASON_STORE_UNAVAILABLE
	case errors.Is(err, store.ErrTooLarge):
		code = codes.ResourceExhausted
	case errors.Is(err, context.Canceled), errors.Is(err, context.DeadlineExceeded):
		code = status.FromContextError(err).Code()
	}
	if reason != regentv1.ErrorReason_ERROR_REASON_UNSPECIFIED {
		details = append(details, &errdetails.ErrorInfo{Domain: "regent.v1", Reason: strings.TrimPrefix(reason.String(), "ERROR_REASON_")})
	}
	plain := status.New(code, message)
	if detailed, err := plain.WithDetails(details...); err == nil {
		return detailed.Err()
	}
	return plain.Err()
}

func badRequest(faults invalid.Fields) *errdetails.BadRequest {
	detail := new(errdetails.BadRequest)
	for _, fault := range faults {
		detail.FieldViolations = append(detail.FieldViolations, &errdetails.BadRequest_FieldViolation{Field: fault.Path, Description: fault.Cause})
	}
	return detail
}

// idOf returns what follows prefix in a resource name.
func idOf(field, name, prefix string) (string, error) {
	id, ok := strings.CutPrefix(name, prefix)
	if !ok || id == "" {
		return "", invalid.At(field, "%q is not of the form %q", name, prefix+"NAME")
	}
	return id, nil
}

// allowing drops the error that a resource is missing, if the request allows that.
func allowing(missing bool, err error) error {
	if missing && errors.Is(err, desired.ErrNotFound) {
		return nil
	}
	return err
}

func notFound(kind, id string, stale bool) error {
	if stale {
		return fmt.Errorf("%s %q %w, though etcd is away and this replica may be out of date", kind, id, desired.ErrNotFound)
	}
	return fmt.Errorf("%s %q %w", kind, id, desired.ErrNotFound)
}

// created judges the put that a Create call made. Finding the very same resource
// is success, since the call may be a retry.
func created(kind, id string, existed bool, outcome desired.Outcome, err error) error {
	if existed && (err != nil || outcome != desired.Unchanged) {
		return fmt.Errorf("a different %s %q %w", kind, id, desired.ErrExists)
	}
	if faults, ok := errors.AsType[invalid.Fields](err); ok && faults[0].Path == "name" {
		return invalid.At(kind+"_id", "%s", faults[0].Cause)
	}
	return under(kind, err)
}
