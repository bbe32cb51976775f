# gr-ampctls
id: ampctls_result_logger
label: Result Logger
category: '[AMP-CTLS]/Files'
flags: [python]

parameters:
  - id: path
    label: 'File (empty: console)'
    dtype: file_save
    default: ''
  - id: format
    label: Format
    dtype: enum
    default: None
    options: [None, '''table''', '''json''', '''csv''', '''sigmf''']
    option_labels: [By file ending, Table, JSON Lines, CSV, SigMF annotations]
  - id: overwrite
    label: Overwrite
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: none

inputs:
  - domain: message
    id: estimates

asserts:
  - ${ format != 'None' or not path or path.lower().endswith(('.txt', '.json', '.jsonl', '.csv', '.sigmf-meta')) }

templates:
  imports: import ampctls_gr.blocks
  make: |-
    ampctls_gr.blocks.result_logger(
        path=${path} or None,
        format=${format},
        overwrite=${overwrite},
    )

documentation: |
  Writes each estimate to a file (.txt, .jsonl, .csv or .sigmf-meta), or as a table to the
  console.

file_format: 1
