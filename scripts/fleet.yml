# Runs pagebench on every host of an inventory and collects the run files.
#
#   ansible-playbook -i hosts scripts/fleet.yml -e pagebench_binaries=dist
#   ansible-playbook -i hosts scripts/fleet.yml --become -e '{"pagebench_args": ["--tune-host"]}'
#   pagebench report runs
#
# pagebench_binaries is a folder of builds named pagebench-OS-ARCH; without it, each host's installed
# pagebench runs. pagebench_runs is where the files go. Relative paths start where the command is typed.
- name: Measure page sizes
  hosts: all
  gather_facts: true
  gather_subset: ["!all"]
  vars:
    start: "{{ lookup('env', 'PWD') }}"
    os: "{{ 'linux' if ansible_facts.system == 'Linux' else 'solaris' }}"
    arch_names: {x86_64: amd64, i386: amd64, i86pc: amd64, aarch64: arm64, sun4v: sparc64, sun4u: sparc64}
    arch: "{{ arch_names[ansible_facts.machine] | default(ansible_facts.machine) }}"
    run_file: "pagebench-{{ inventory_hostname | regex_replace('[^A-Za-z0-9._-]', '_') }}-{{ ansible_facts.date_time.iso8601_basic_short }}.jsonl"
  tasks:
    - name: Make a private folder
      ansible.builtin.tempfile: {state: directory, prefix: pagebench.}
      register: folder

    - name: Measure, and clean up whatever happens
      block:
        - name: Copy the build for this platform
          when: pagebench_binaries is defined
          ansible.builtin.copy:
            src: "{{ [start, pagebench_binaries, 'pagebench-' + os + '-' + arch] | path_join }}"
            dest: "{{ folder.path }}/pagebench"
            mode: "0700"

        - name: Run pagebench
          ansible.builtin.command:
            argv: "{{ [folder.path + '/pagebench' if pagebench_binaries is defined else 'pagebench', 'run', '-o', folder.path + '/run.jsonl'] + pagebench_args | default([]) }}"
            chdir: "{{ folder.path }}"
          changed_when: false
      always:
        - name: Collect the run file, even of a run that failed
          ansible.builtin.fetch:
            src: "{{ folder.path }}/run.jsonl"
            dest: "{{ [start, pagebench_runs | default('runs'), run_file] | path_join }}"
            flat: true
            fail_on_missing: false

        - name: Remove the folder
          ansible.builtin.file: {path: "{{ folder.path }}", state: absent}
