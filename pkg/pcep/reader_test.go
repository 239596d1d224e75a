package pcep_test

import (
	"bytes"
	"errors"
	"io"
	"testing"
	"testing/iotest"

	"github.com/regent-pce/regent/pkg/pcep"
)

func TestReaderCutsAnyStream(t *testing.T) {
	var messages [][]byte
	for i, size := range []int{0, 1016, 1020, 0, 5000, pcep.MaxLength - 4, 3, 70, pcep.MaxLength - 4, 0} {
		messages = append(messages, mustEncode(t, &pcep.RawMessage{MessageType: 252, Body: bytes.Repeat([]byte{byte(i)}, size)}))
	}
	for name, wrap := range map[string]func(io.Reader) io.Reader{
		"whole":              func(r io.Reader) io.Reader { return r },
		"byte by byte":       iotest.OneByteReader,
		"EOF with the data":  iotest.DataErrReader,
		"timeout in between": iotest.TimeoutReader,
	} {
		t.Run(name, func(t *testing.T) {
			r := pcep.NewReader(wrap(bytes.NewReader(bytes.Join(messages, nil))))
			for i, want := range messages {
				got, err := r.Next()
				if errors.Is(err, iotest.ErrTimeout) {
					got, err = r.Next()
				}
				if err != nil || !bytes.Equal(got, want) {
					t.Fatalf("message %d: got %d bytes and %v, want %d bytes", i, len(got), err, len(want))
				}
			}
			if _, err := r.Next(); !errors.Is(err, io.EOF) {
				t.Errorf("at the end: %v", err)
			}
		})
	}
}

func TestReaderErrors(t *testing.T) {
	for _, cut := range []string{"20", "2007000c", "2007000c 0f10"} {
		if _, err := pcep.NewReader(bytes.NewReader(unhex(t, cut))).Next(); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("%s: got %v", cut, err)
		}
	}
	// It must not wait for the 21,536 bytes that this seems to announce.
	_, err := pcep.NewReader(bytes.NewReader([]byte("GET / HTTP/1.1\r\n"))).Next()
	if bad, ok := errors.AsType[*pcep.DecodeError](err); !ok || bad.Close != pcep.CloseMalformed {
		t.Errorf("HTTP: got %v", err)
	}
}

// sizeRecorder brings one chunk for each read, and notes the room that it was given.
type sizeRecorder struct {
	chunks [][]byte
	sizes  []int
}

func (r *sizeRecorder) Read(b []byte) (int, error) {
	r.sizes = append(r.sizes, len(b))
	if len(r.chunks) == 0 {
		return 0, io.EOF
	}
	n := copy(b, r.chunks[0])
	if r.chunks[0] = r.chunks[0][n:]; len(r.chunks[0]) == 0 {
		r.chunks = r.chunks[1:]
	}
	return n, nil
}

func TestReaderBufferFollowsTheTraffic(t *testing.T) {
	keepalive := mustEncode(t, &pcep.Keepalive{})
	source := &sizeRecorder{chunks: [][]byte{bytes.Repeat(keepalive, 30000), keepalive}}
	for r, err := pcep.NewReader(source), error(nil); err == nil; {
		_, err = r.Next()
	}
	if d := diff([]int{1 << 10, 4 << 10, 16 << 10, 64 << 10, 64 << 10, 1 << 10, 1 << 10}, source.sizes); d != "" {
		t.Errorf("sizes of the reads (-want +got):\n%s", d)
	}
}
