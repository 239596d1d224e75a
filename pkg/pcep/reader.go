package pcep

import (
	"errors"
	"io"
)

// MessageLength returns the length, header included, of the message that starts
// at b. It needs only [HeaderLength] bytes. An error is a *[DecodeError].
func MessageLength(b []byte) (int, error) {
	if len(b) < HeaderLength {
		return 0, malformed(0, "%d bytes are too few for a header", len(b))
	}
	typ, length := MessageType(b[1]), int(be.Uint16(b[2:]))
	if v := b[0] >> 5; v != version {
		err := malformed(typ, "the header has version %d instead of %d", v, version)
		if typ == TypeOpen {
			err.Refusals = []Refusal{{Code: CodeUnsupportedVersion, Cause: "unsupported version"}}
		}
		return 0, err
	}
	if length < HeaderLength {
		return 0, malformed(typ, "the header has the impossible length %d", length)
	}
	return length, nil
}

// A Reader cuts a byte stream into messages. Its buffer is small while the
// stream is quiet, and grows to 64 KiB while reads keep filling it.
type Reader struct {
	r          io.Reader
	buf        []byte
	start, end int // buf[start:end] is read but not yet returned
}

const (
	minReadBuffer = 1 << 10
	maxReadBuffer = 1 << 16
)

// NewReader returns a Reader that reads from r, which needs no buffer of its own.
func NewReader(r io.Reader) *Reader { return &Reader{r: r} }

// Next returns the next whole message, for [Decode]. The bytes are valid until
// the next call.
//
// At the end of the stream the error is io.EOF, or io.ErrUnexpectedEOF within a
// message. After a *[DecodeError] the stream is out of step for good. After any
// other error, such as a timeout, Next can be called again.
func (r *Reader) Next() ([]byte, error) {
	if err := r.fill(HeaderLength); err != nil {
		return nil, err
	}
	length, err := MessageLength(r.buf[r.start:r.end])
	if err != nil {
		return nil, err
	}
	if err := r.fill(length); err != nil {
		return nil, err
	}
	r.start += length
	return r.buf[r.start-length : r.start : r.start], nil
}

// fill reads until n bytes are waiting.
func (r *Reader) fill(n int) error {
	if r.end-r.start >= n {
		return nil
	}
	r.makeRoom(n)
	read, err := io.ReadAtLeast(r.r, r.buf[r.end:], n-r.end)
	r.end += read
	if errors.Is(err, io.EOF) && r.end > 0 {
		return io.ErrUnexpectedEOF
	}
	return err
}

// makeRoom moves the waiting bytes to the start of a buffer of at least n
// bytes, whose size follows how much the last read brought.
func (r *Reader) makeRoom(n int) {
	waiting, size := r.buf[r.start:r.end], len(r.buf)
	switch {
	case r.end == size:
		size = min(4*size, maxReadBuffer)
	case r.end < minReadBuffer, len(waiting) == 0: // a burst is over, and the next may be hours away
		size = minReadBuffer
	}
	if size = max(size, n, minReadBuffer); size != len(r.buf) {
		r.buf = make([]byte, size)
	}
	r.start, r.end = 0, copy(r.buf, waiting)
}
