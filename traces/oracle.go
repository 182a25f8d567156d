package traces

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
)

// oracleRecord is the length of a record of libCacheSim's oracleGeneral format:
// uint32 time, uint64 id, uint32 size, int64 position of the next request.
const oracleRecord = 24

// isOracle looks at the last field of each record. Text could spell only -1 there,
// so bytes without a zero must also make whole records.
func isOracle(head []byte) bool {
	for at := 0; at+oracleRecord <= len(head); at += oracleRecord {
		next := int64(binary.LittleEndian.Uint64(head[at+16:]))
		if (next < -2 || next >= 1<<40) && next != math.MaxInt64 {
			return false
		}
	}
	return len(head) >= oracleRecord && slices.Max(head) > 0 && (slices.Min(head) == 0 || len(head)%oracleRecord == 0)
}

type oracleDecoder struct {
	*settings
	r       io.Reader
	buf     []byte
	records int64
}

func (o *oracleDecoder) decode(b *Batch) error {
	if o.buf == nil {
		o.buf = make([]byte, batchSize*oracleRecord)
	}
	n, err := io.ReadFull(o.r, o.buf)
	b.Requests = slices.Grow(b.Requests, batchSize)[:n/oracleRecord]
	for i := range b.Requests {
		record := o.buf[i*oracleRecord:][:oracleRecord]
		b.Requests[i] = Request{
			Time: int64(binary.LittleEndian.Uint32(record)),
			ID:   binary.LittleEndian.Uint64(record[4:]),
			Size: int64(binary.LittleEndian.Uint32(record[12:])),
		}
	}
	for i := 0; o.TimeUnit != 0 && i < len(b.Requests); i++ {
		r := &b.Requests[i]
		at, err := stamp{seconds: r.Time}.scaled(o.TimeUnit)
		if err != nil {
			return err
		}
		r.Time, r.Nanos = at.seconds, at.nanos
	}
	if o.Details {
		b.Details = append(b.Details, make([]Detail, len(b.Requests))...)
	}
	o.records += int64(len(b.Requests))
	if !errors.Is(err, io.ErrUnexpectedEOF) {
		return err
	}
	if n%oracleRecord != 0 {
		return fmt.Errorf("the file is cut off: record %d has %d of its %d bytes", o.records+1, n%oracleRecord, oracleRecord)
	}
	return io.EOF
}
